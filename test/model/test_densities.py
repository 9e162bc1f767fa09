"""One set of checks for every family, then what is particular to each."""

import dataclasses
import math
import random

import numpy as np
import pytest
from scipy import stats

from alp_ros.model.densities import (
    FAMILIES,
    Beta,
    Categorical,
    Circular,
    Gamma,
    Gaussian,
    Mixture,
    Numeric,
)
from alp_ros.model.fitting import FLOOR, Statistics, blend

EXTREMES = [0.0, 1.0, -1e-3, 1.001, 1e-300, -1e99, 1e99, math.pi, -math.pi]


@dataclasses.dataclass(frozen=True)
class Case:
    typical: object
    awkward: list
    """Densities at the edge of what the family allows."""
    new: dict
    draw: object
    """Draws a reading from the typical density."""
    support: object
    """Readings that cover the typical density, evenly spaced where they are numbers."""
    extremes: list = dataclasses.field(default_factory=lambda: EXTREMES)


CASES = {
    "gaussian": Case(
        Gaussian(3, 0.5),
        [Gaussian(1e50, 1e-50)],
        {"sigma": 0.5},
        lambda rng: rng.gauss(3, 0.5),
        np.linspace(-2, 8, 2001),
    ),
    "circular": Case(
        Circular(3, 0.5),
        [Circular(0, 50), Circular(math.pi, 1e-9)],
        {"sigma": 0.5},
        lambda rng: math.remainder(rng.gauss(3, 0.5), math.tau),
        np.linspace(-math.pi, math.pi, 2001),
    ),
    "beta": Case(
        Beta(5, 2),
        [Beta(0.5, 0.5), Beta(1, 1), Beta(5, 1), Beta(0.2, 3), Beta(1.0001, 900)],
        {"sigma": 0.15},
        lambda rng: rng.betavariate(5, 2),
        np.linspace(0, 1, 2001),
    ),
    "gamma": Case(
        Gamma(4, 0.25),
        [Gamma(0.3, 2), Gamma(1, 0.1), Gamma(200, 0.01)],
        {"sigma": 0.5},
        lambda rng: rng.gammavariate(4, 0.25),
        np.linspace(0, 8, 2001),
    ),
    "categorical": Case(
        Categorical({"dock": 0.7, "door": 0.28}),
        [Categorical({"dock": 1.0}), Categorical({})],
        {},
        lambda rng: rng.choices(["dock", "door"], [0.7, 0.28])[0],
        ["dock", "door", "anything else"],
        extremes=["", "dock", "never seen"],
    ),
}


@pytest.fixture(params=FAMILIES)
def case(request):
    return CASES[request.param]


def fitted(family, readings, new):
    seen = Statistics()
    for reading in readings:
        seen.add(family, reading, new)
    return seen.fit(family, new)


def sample(case, count):
    rng = random.Random(0)
    return [case.draw(rng) for _ in range(count)]


def log_likelihood(density, readings):
    return sum(map(density.log_pdf, readings))


def test_it_sums_to_one(case):
    width = case.support[1] - case.support[0] if isinstance(case.typical, Numeric) else 1
    total = width * sum(math.exp(case.typical.log_pdf(reading)) for reading in case.support)
    assert total == pytest.approx(1, abs=0.01)


def test_every_score_is_finite_and_none_passes_the_peak(case):
    family = type(case.typical)
    started = [family.around(reading, case.new) for reading in case.extremes]
    for density in (case.typical, *case.awkward, *started):
        scores = [density.log_pdf(reading) for reading in (*case.extremes, *case.support)]
        assert all(map(math.isfinite, (*scores, density.log_peak)))
        assert max(scores) <= density.log_peak + 1e-6, density


def test_the_peak_is_reached(case):
    highest = max(map(case.typical.log_pdf, case.support))
    assert highest == pytest.approx(case.typical.log_peak, abs=1e-3)


def test_a_new_density_explains_its_first_reading(case):
    for reading in sample(case, 200):
        density = type(case.typical).around(reading, case.new)
        assert density.log_pdf(reading) > density.log_peak + math.log(0.2)


def test_a_fit_is_at_least_as_likely_as_the_truth_and_close_to_it(case):
    readings = sample(case, 3000)
    fit = fitted(type(case.typical), readings, case.new)
    assert 0 <= log_likelihood(fit, readings) - log_likelihood(case.typical, readings) < 10


@pytest.mark.parametrize("repeats", [1, 50])
def test_a_fit_of_one_reading_keeps_a_spread(case, repeats):
    for reading in (*sample(case, 3), *case.extremes):
        fit = fitted(type(case.typical), [reading] * repeats, case.new)
        assert all(math.isfinite(fit.log_pdf(other)) for other in case.extremes)
    for reading in sample(case, 3):
        fit = fitted(type(case.typical), [reading] * repeats, case.new)
        if isinstance(fit, Numeric):
            spread = fit.around(reading, case.new).moments[1]
            assert fit.moments == pytest.approx((reading, FLOOR * spread))
        else:
            assert fit.log_pdf("never seen") == pytest.approx(math.log(fit.DEFAULT_ERROR))


def test_a_fit_survives_any_mix_of_extreme_readings(case):
    rng = random.Random(0)
    for _ in range(200):
        readings = rng.choices([*case.extremes, *sample(case, 3)], k=rng.randint(2, 5))
        fit = blend(case.typical, fitted(type(case.typical), readings, case.new), rng.random())
        assert all(math.isfinite(fit.log_pdf(reading)) for reading in readings)


def test_a_blend_runs_from_the_fit_to_the_old_density(case):
    readings = sample(case, 1)
    fit = fitted(type(case.typical), readings, case.new)
    blends = [blend(case.typical, fit, beta) for beta in (0, 0.25, 0.5, 0.75, 1)]
    assert (blends[0], blends[-1]) == (fit, case.typical)
    scores = [log_likelihood(density, readings) for density in blends]
    assert scores == sorted(scores, reverse=True)


def test_a_mixture_weighs_its_parts(case):
    parts = (case.typical, type(case.typical).around(sample(case, 1)[0], case.new))
    mixture = Mixture((0.25, 0.75), parts)
    for reading in sample(case, 20):
        one, other = (math.exp(part.log_pdf(reading)) for part in parts)
        assert mixture.log_pdf(reading) == pytest.approx(math.log(0.25 * one + 0.75 * other))
        assert mixture.log_pdf(reading) <= mixture.log_peak
    assert all(math.isfinite(mixture.log_pdf(reading)) for reading in case.extremes)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("gaussian", stats.norm(3, 0.5)),
        ("beta", stats.beta(5, 2)),
        ("gamma", stats.gamma(4, 0, 0.25)),
    ],
)
def test_scores_and_moments_agree_with_scipy(name, reference):
    density, readings = CASES[name].typical, sample(CASES[name], 50)
    assert list(map(density.log_pdf, readings)) == pytest.approx(reference.logpdf(readings))
    assert density.moments == pytest.approx((reference.mean(), reference.std()))
    assert density.from_moments(*density.moments).moments == pytest.approx(density.moments)


def test_fits_agree_with_scipy():
    readings = sample(CASES["beta"], 40)
    a, b, _, _ = stats.beta.fit(readings, floc=0, fscale=1)
    assert dataclasses.astuple(fitted(Beta, readings, {"sigma": 0.1})) == pytest.approx((a, b))
    shape, _, scale = stats.gamma.fit(readings, floc=0)
    fit = fitted(Gamma, readings, {"sigma": 0.1})
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale))
    fit = fitted(Gaussian, [1e9 + reading for reading in readings], {"sigma": 0.1})
    assert fit.sigma == pytest.approx(stats.norm.fit(readings)[1], rel=1e-4)


def test_angles_fit_and_blend_across_the_seam():
    fit = fitted(Circular, [3.1, -3.1], {"sigma": 0.1})
    assert (abs(fit.mean), fit.sigma) == pytest.approx((math.pi, math.pi - 3.1))
    assert abs(blend(Circular(3, 1), Circular(-3, 1), 0.5).mean) == pytest.approx(math.pi)


def test_a_blend_of_gammas_keeps_their_mean():
    assert blend(Gamma(100, 0.01), Gamma(1e4, 1e-4), 0.5).moments == pytest.approx((1, 0.055))
