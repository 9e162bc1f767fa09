"""Each part of the robust learner against a slow, obvious version, or a property."""

import itertools
import json
import math

import numpy as np
import pytest
from flat_trials import learner_from
from scipy import integrate, stats

from alp_ros.learning import snapshot
from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments, Spreads
from alp_ros.learning.robust.emissions.warps import unwarped, warp, warped_moments
from alp_ros.learning.robust.inference.smoother import Smoother
from alp_ros.learning.robust.layout import Layout
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.structure import score
from alp_ros.learning.robust.structure.action_kinds import ActionKinds
from alp_ros.learning.robust.structure.clone import memory_evidence
from alp_ros.learning.robust.structure.drift import fit_offset
from alp_ros.learning.robust.structure.merge import transition_gains
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.transitions.noisy_facts import NoisyFact
from alp_ros.learning.robust.values import UNKNOWN, Values
from alp_ros.model.densities import Beta, Gamma


@pytest.fixture
def random():
    return np.random.default_rng(0)


def fitted(readings, components=None):
    components = np.zeros(len(readings), dtype=int) if components is None else components
    return Moments.by_component(readings, ~np.isnan(readings), components, components.max() + 1)


def spreads(guess, *, has_configured_sigma=False):
    return Spreads(
        np.array([guess]), np.array([1e-12]), np.array([has_configured_sigma]), np.array([False])
    )


def test_merging_two_values_statistics_equals_fitting_their_union(random):
    readings = random.normal(1e5, 3, (40, 3))
    readings[random.random(readings.shape) < 0.2] = np.nan
    union = fitted(readings[:15]).union(fitted(readings[15:]))
    for merged, whole in zip(union, fitted(readings), strict=True):
        assert merged == pytest.approx(whole)


def test_adding_readings_one_by_one_equals_fitting_them_together(random):
    readings = random.normal(1e5, 3, (30, 1))
    running = fitted(readings[:1])
    for reading in readings[1:, 0]:
        running.include(0, 0, reading - running.mean[0, 0])
    for part, whole in zip(running, fitted(readings), strict=True):
        assert part == pytest.approx(whole)


def test_only_actions_that_move_the_states_alike_are_tied(random):
    actions, states = random.integers(4, size=600), [0]
    for action in actions[1:]:
        states.append({2: 0, 3: 1}.get(action, states[-1] ^ (random.random() < 0.05)))
    kinds = ActionKinds(actions)
    kinds.tie(actions, np.array(states))
    waiting, idling, emptying, filling = kinds.of(np.arange(4))
    assert waiting == idling
    assert {waiting, emptying, filling} == {0, 1, 2}


def test_a_mixture_score_is_the_product_of_its_forecasts():
    """Each component's first reading is paid for by its cost, and each later one is a draw."""
    draws, seen, expected = [0, 0, 1, 0, 1, 0], np.ones(2), 0.0
    for component in draws:
        expected += math.log(seen[component] / seen.sum())
        seen[component] += 1
    assert score.mixture_score(np.append(seen, 9), np.array([0, 0, 1])) == pytest.approx(expected)


@pytest.mark.parametrize(("spread", "stands"), [(2, True), (1 / 4, False)])
def test_a_given_spread_is_widened_less_readily_than_narrowed(spread, stands):
    """Blending the places of a new building widens it, and saves the score some tens of nats."""
    readings = np.resize([-spread, spread], (60, 1)).astype(float)
    (pooled,) = spreads(1.0, has_configured_sigma=True).pooled(fitted(readings))
    assert (pooled == 1) == stands


@pytest.mark.parametrize(("count", "stands"), [(10, True), (400, False)])
def test_a_given_spread_stands_until_many_readings_refute_it(random, count, stands):
    (pooled,) = spreads(1.0, has_configured_sigma=True).pooled(
        fitted(random.normal(0, 2, (count, 1)))
    )
    assert pooled == (1 if stands else pytest.approx(4, rel=0.2))


def test_a_density_score_is_the_integral_over_mean_and_variance(random):
    readings, weight = random.normal(0, 1, (5, 1)), tuning.SPREAD_WEIGHT
    prior = stats.invgamma(weight / 2, scale=weight / 2)
    means = np.linspace(-20, 20, 4001)

    def given(variance):
        fits = stats.norm.pdf(readings, means, math.sqrt(variance)).prod(axis=0)
        return fits.mean() * prior.pdf(variance)

    scored = score.density_scores(fitted(readings), spreads(1.0), np.ones(1), np.array([40.0]))
    assert scored.item() == pytest.approx(math.log(integrate.quad(given, 0, 60)[0]), abs=0.01)


def test_a_row_score_is_the_product_of_its_forecasts():
    outcomes, base, counts, expected = (
        [0, 0, 2, 0, 1, 2],
        np.array([0.5, 0.25, 0.25]),
        np.zeros(3),
        0,
    )
    for outcome in outcomes:
        weights = counts + tuning.CONCENTRATION * base
        expected += math.log(weights[outcome] / weights.sum())
        counts[outcome] += 1
    scored = score.outcome_terms(counts, base).sum() + score.total_terms(counts.sum())
    assert scored == pytest.approx(expected)


@pytest.mark.parametrize("size", [2, 5])
def test_a_merges_gain_equals_scoring_the_merged_counts(random, size):
    counts = random.poisson(3, (3, size, size)) * (random.random((3, size, size)) < 0.5)
    one, other = np.triu_indices(size, 1)
    for kept, gone, gain in zip(one, other, transition_gains(counts, one, other), strict=True):
        joining = np.delete(
            np.eye(size)[np.where(np.arange(size) == gone, kept, range(size))], gone, 1
        )
        before, after = (score.transition_scores(c) for c in (counts, joining.T @ counts @ joining))
        assert gain == pytest.approx(after.sum() - before.sum())


@pytest.mark.parametrize("kinds", [2, 12])
def test_the_smoother_converges_on_plain_forward_backward(random, kinds):
    actions, odds = random.integers(kinds, size=100), random.random((100, 4)) ** 3
    transitions = random.dirichlet(np.full(4, 0.5), (kinds, 4))
    forward, backward = [np.ones(4)], [np.ones(4)]
    for action, row in zip(actions, odds, strict=True):
        forward.append(forward[-1] @ transitions[action] * row)
    for action, row in zip(actions[::-1], odds[::-1], strict=True):
        backward.insert(0, transitions[action] @ (row * backward[0]))
    total, counts = forward[-1].sum(), np.zeros_like(transitions)
    for step, action in enumerate(actions):
        pair = np.outer(forward[step], odds[step] * backward[step + 1])
        counts[action] += pair * transitions[action] / total
    smoother = Smoother(actions, 4)
    for _ in range(15):
        posterior, counted = smoother(odds, transitions)
    assert posterior == pytest.approx((np.array(forward) * backward)[1:] / total, abs=1e-4)
    assert counted == pytest.approx(counts, abs=1e-3)


def test_tracked_offsets_are_those_of_a_step_by_step_filter(random):
    components = random.integers(3, size=300)
    readings = 10.0 * components + np.cumsum(random.normal(0, 0.3, 300)) + random.normal(0, 1, 300)
    track = fit_offset(readings, components, 0.3)
    means = np.bincount(components, readings - track.offsets[:-1]) / np.bincount(components)
    assert np.diff(means) == pytest.approx([10, 10], abs=0.4)
    news = np.diff(track.offsets) / 0.3
    assert readings - track.offsets[:-1] - news == pytest.approx(means[components], abs=0.4)
    assert track.variance == pytest.approx(np.mean(news**2))


def test_only_look_alikes_give_evidence_of_memory(random):
    actions, places = random.integers(2, size=1500), [0]
    for action in actions[1:]:
        places.append(min(max(places[-1] + 2 * action - 1, 0), 5))
    looks = np.digitize(places, [1, 5])
    assert memory_evidence(actions, np.array(places)).max() <= 1e-9
    assert memory_evidence(actions, looks).max() > tuning.SIGNIFICANT


@pytest.mark.parametrize("density", [Gamma(2, 0.5), Gamma(100, 0.01), Beta(5, 2)], ids=repr)
def test_a_warp_gives_the_moments_of_warped_draws(random, density):
    family = type(density).__name__.lower()
    draws = getattr(random, family)(*list(vars(density).values())[:2], 20_000)
    warped = np.array([warp(family, draw) for draw in draws])
    assert warped_moments(density) == pytest.approx((warped.mean(), warped.var()), rel=0.06)
    assert unwarped(family, *warped_moments(density)).moments == pytest.approx(density.moments)


def door_cases():
    """A context is `robot`, `open` and `to`, and the one target is `robot`."""
    config = "{domains: {place: 30}, variables: {robot: place, open: bool}}"
    layout, sizes = Layout(learner_from(config).domain), {"place": 30, "bool": 2}
    return CaseTable(layout, {"to": "place"}, layout.variables[:1], {}, sizes, alpha=0.5)


def test_a_rule_generalises_an_effect_and_its_condition_to_unseen_values(random):
    cases = door_cases()
    for step, (robot, door, to) in enumerate(random.integers([20, 2, 20], size=(40, 3)).tolist()):
        cases.learn(step, 1, (robot, door, to), [to if door else robot])
    assert [cases.rules(0).likeliest((25, door, 29)) for door in (0, 1)] == [25, 29]


def test_a_forecast_is_less_sure_where_a_fact_is_as_it_has_never_been():
    cases = door_cases()
    for step in range(300):
        cases.learn(step, 1, (1, 0, 2), [1])
    (_, when_shut), (_, when_open) = (
        cases.forecast(0, cases.situation((1, door, 2), {}), ()) for door in (0, 1)
    )
    assert when_shut < 0.01 < 0.1 < when_open
    assert cases.rules(0).likeliest((1, 1, 2)) == 1


def test_a_forecast_is_calibrated_and_follows_a_change(random):
    cases, steps = door_cases(), itertools.count()
    for rate, tries in ((0.7, 400), (0.0, 30)):
        for _ in range(tries):
            cases.learn(next(steps), 1, (1, 1, 2), [2 if random.random() < rate else 1])
        chances, rest = cases.forecast(0, cases.situation((1, 1, 2), {}), ())
        assert sum(chances.values()) + rest == pytest.approx(1)
        assert chances.get(2, 0) == pytest.approx(rate, abs=0.1)


def test_counting_cases_one_by_one_equals_counting_them_together(random):
    cases = door_cases()
    for step, (robot, door, to, luck) in enumerate(random.integers(4, size=(300, 4)).tolist()):
        cases.learn(step, 1, (robot, door % 2, to), [to if door % 2 and luck else door])
    running = [(rule.rows, rule.kinds, rule.starts) for rule in cases.rules(0).rules]
    cases.rules(0).count(cases.sample(0), alpha=0.5)
    assert len(running) > 1
    assert running == [(r.rows, pytest.approx(r.kinds), r.starts) for r in cases.rules(0).rules]


@pytest.mark.parametrize(
    ("share", "effect", "is_needed"),
    [(1, 0, True), (1, None, True), (0, 1, False), (0.4, None, False)],
)
def test_a_fact_is_made_out_from_readings_that_are_often_wrong(random, share, effect, is_needed):
    literal = NoisyFact()
    for before in random.random(80) < share:
        readings = random.normal([before, before if effect is None else effect], 0.9)
        literal.add(*np.exp((readings - 0.5) / 0.81))
    assert (literal.effect, literal.is_needed) == (effect, is_needed)


def test_a_relabelling_moves_only_what_was_with_the_decoded_variable():
    old, new = np.array([1, 1, 2]), np.array([1, 7, 2])
    relabelling = Relabelling("place", {3: 2, 4: UNKNOWN}, 0, 10, old, new)
    values, steps = np.array([1, 1, 1, 3, 4]), np.array([10, 11, 12, 11, 11])
    assert relabelling.applied(values, steps).tolist() == [1, 7, 1, 2, UNKNOWN]


def test_a_snapshot_keeps_shared_objects_shared_and_builds_no_foreign_class():
    values, outside = Values([0, 1], 2, is_closed=False), object()
    whole = [values, {(1, "a"): values}, outside, np.array([np.nan]), math.inf]
    text = json.dumps(snapshot.encode(whole, outside), allow_nan=False)
    first, by_key, other, array, number = snapshot.decode(json.loads(text), outside)
    assert by_key[1, "a"] is first
    assert (vars(first), other, number) == (vars(values), outside, math.inf)
    assert np.isnan(array).all()
    with pytest.raises(ValueError, match="cannot hold"):
        snapshot.decode(["argparse.Namespace"], outside)
