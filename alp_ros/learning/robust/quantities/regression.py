"""What an action does to a number: a sparse linear regression that outliers cannot pull.

Each try's change comes from one of three sources, which EM tells apart:

    the effect   N(factors . terms, noise + spread^2 + (relative_spread * factors . terms)^2)
    no effect    N(0, noise)
    an outlier   uniform, and wider than any change
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.model.densities import significant

_MOST_TERMS = 4
_ITERATIONS = 6
_COLLINEAR = 1e-12  # the share of a term's square that the chosen terms must leave unexplained
_STANDARD_ERRORS = 3.0  # within which a factor is rounded


class Changes(NamedTuple):
    """The tries of one action, as they concern one number."""

    change: Floats
    noise: Floats
    """The variance that the readings alone give each change."""
    terms: Floats
    """By [try, term]. The first is the constant 1, and the second the number itself."""
    costs: Floats
    """Of using each term, in nats."""
    outlier_density: float
    duration: int | None = None
    """The term that is the action's duration, if it was timed."""

    def take(self, which: Mask | Ints) -> Changes:
        change, noise, terms = (part[which] for part in self[:3])
        return self._replace(change=change, noise=noise, terms=terms)

    @property
    def is_plain(self) -> Mask:
        """The changes that are not noise."""
        return self.change**2 > tuning.PLAIN_CHANGE**2 * self.noise


class Fit(NamedTuple):
    factors: Floats
    spread: float
    relative_spread: float
    chance: float
    """That the effect comes about. With 0, the action leaves the number alone."""
    score: float
    """The log likelihood, less the cost of the parameters."""
    densities: Floats
    """By [source, try]: of the effect, of no effect, and of an outlier times its rate."""
    residuals: Floats

    @property
    def is_outlier(self) -> Mask:
        effect, still, outlier = self.densities
        return np.asarray(outlier > self.chance * effect + (1 - self.chance) * still)


def fit_effect(tries: Changes, *, may_fail: bool = True) -> Fit:
    return fits(tries, may_fail=may_fail)[0]


def fits(tries: Changes, *, may_fail: bool = True) -> list[Fit]:
    """Of no effect, an effect that always comes, and one that comes by chance. The best first.

    A duration is as often a result of the change as its cause, and is not known ahead. So it is
    a term only where it explains what nothing else does.
    """
    if tries.duration is None:
        return _fits(tries, may_fail=may_fail)
    costs = tries.costs.copy()
    costs[tries.duration] = np.inf
    found = _fits(tries._replace(costs=costs), may_fail=may_fail)
    if is_loose(found[0], tries):
        timed = _fits(tries, may_fail=may_fail)
        return found if is_loose(timed[0], tries) or timed[0].score < found[0].score else timed
    return found


def _fits(tries: Changes, *, may_fail: bool) -> list[Fit]:
    found = [_scored(tries, np.zeros(len(tries.costs)), tries.noise, 0.0, cost=0.0)]
    for weights, chance in _starts(tries, may_fail=may_fail):
        found += filter(None, [_refined(tries, weights, chance)])
        found.sort(key=lambda fit: -fit.score)
        if not (found[0].is_outlier.any() or found[0].factors[1] or is_loose(found[0], tries)):
            break
    return found


def is_loose(fit: Fit, tries: Changes) -> bool:
    """Whether the effect varies more than the readings do, so that it may be two effects."""
    changes = tries.change - fit.residuals
    variance = fit.spread**2 + fit.relative_spread**2 * float(changes @ changes) / len(changes)
    return bool(variance > tries.noise.mean())


def density(fit: Fit, tries: Changes) -> Floats:
    """Of any tries' changes."""
    means = tries.terms @ fit.factors
    variance = tries.noise + fit.spread**2 + (fit.relative_spread * means) ** 2
    effect, still = _gaussian(tries.change - means, variance), _gaussian(tries.change, tries.noise)
    usual = fit.chance * effect + (1 - fit.chance) * still
    return usual + tuning.OUTLIER_RATE * tries.outlier_density


def log_likelihood(tries: Changes, means: Floats, variances: Floats) -> float:
    """Of forecasts that were made by other rules."""
    usual = _gaussian(tries.change - means, tries.noise + variances)
    return float(np.log(usual + tuning.OUTLIER_RATE * tries.outlier_density).sum())


def simplest(number: float, tolerance: float) -> float:
    """The one within the tolerance that has the fewest digits.

    >>> simplest(0.803, 0.01), simplest(99.8, 0.3), simplest(0.02, 0.03)
    (0.8, 100.0, 0.0)
    """
    power = math.copysign(10.0 ** math.ceil(math.log10(abs(number) or 1)), number)
    rounded = (0.0, power, *(significant(number, digits) for digits in range(1, 13)))
    return next((short for short in rounded if abs(short - number) <= tolerance), number)


def _starts(tries: Changes, *, may_fail: bool) -> Iterator[tuple[Mask, float]]:
    """Which tries to fit first, and the chance of the effect to begin with."""
    is_plain, everything = tries.is_plain, np.ones(len(tries.change), dtype=bool)
    is_mixed = may_fail and 0 < is_plain.sum() < len(is_plain)
    for chosen in (everything, is_plain) if is_mixed else (everything,):
        chance, own = float(chosen.mean()), np.sort(tries.change[chosen])
        low, high = own[len(own) // 10], own[-1 - len(own) // 10]
        reach = 2 * (high - low) + tuning.PLAIN_CHANGE * np.sqrt(tries.noise)
        usual = chosen & (tries.change >= low - reach) & (tries.change <= high + reach)
        yield usual, chance
        if usual.sum() < chosen.sum():
            yield chosen, chance


def _refined(tries: Changes, chosen: Mask, chance: float) -> Fit | None:
    weights, variance, fit = chosen.astype(float), tries.noise, None
    for _ in range(_ITERATIONS):
        if weights.sum() < 1 / 2:
            return None
        factors, cost = _selected(tries, weights, variance)
        means = tries.terms @ factors
        spreads, variance = _spreads(tries, means, weights, variance)
        if not factors.any() and (variance - tries.noise).mean() < tries.noise.mean() / 2:
            return None
        cost += math.log(len(weights) + 1) / 2 * (any(spreads) + (chance < 1)) + (chance < 1)
        if (means**2 < tries.noise).all():  # noise often looks like so slight an effect
            is_constant = factors[0] and not factors[1:].any()
            cost += tuning.WORTH_ADOPTING if is_constant else tuning.SIGNIFICANT
        earlier, fit = fit, _scored(tries, factors, variance, chance, cost)
        effect, still, outlier = fit.densities
        sources = np.array([chance * effect, (1 - chance) * still, outlier])
        weights, misses, _ = sources / sources.sum(axis=0)
        chance = weights.sum() / max(weights.sum() + misses.sum(), 1e-9)
        if earlier and abs(fit.score - earlier.score) < 1 / 2:
            break
    assert fit is not None
    # The factors are estimates too, so a few tries do not make an effect exact.
    doubt = np.count_nonzero(factors) / max(weights @ (1 / variance), 1e-300)
    spread = math.sqrt(spreads[0] ** 2 + doubt)
    return fit._replace(spread=spread, relative_spread=spreads[1])


def _selected(tries: Changes, weights: Floats, variance: Floats) -> tuple[Floats, float]:
    """Forward selection on the Gram matrix. Gives the factors, and their cost."""
    data, count = np.column_stack([tries.terms, tries.change]), float(weights.sum())
    gram = data.T @ (data * (weights / variance)[:, None])
    floor = float(weights @ (tries.noise / variance))

    def misfit(squares: Floats) -> Floats:
        scale = np.maximum(squares, floor)
        return np.asarray(count / 2 * (np.log(scale) + squares / scale))

    left, chosen, best, total = gram.copy(), list[int](), (0.0, 0), 0.0
    while len(chosen) < min(_MOST_TERMS, max(count - 1.5, 1)):
        sizes, squares = left.diagonal()[:-1], max(left[-1, -1], 0.0)
        is_usable = sizes > _COLLINEAR * gram.diagonal()[:-1]
        explained = np.minimum(left[-1, :-1] ** 2 / np.where(is_usable, sizes, np.inf), squares)
        rest = squares - explained
        # Noise alone makes a number seem drawn to its mean, so its own term gains nothing there.
        rest[1] = max(rest[1], min(squares, 2 * floor))
        gains = misfit(np.array(squares)) - misfit(rest) - tries.costs
        gains -= np.log1p(count * explained / np.maximum(rest, floor)) / 2
        gains[1] = gains[1] if rest[1] < squares else -np.inf
        if not is_usable[term := int(np.argmax(np.where(is_usable, gains, -np.inf)))]:
            break
        if (total := total + gains[term]) == -np.inf:
            break
        chosen.append(term)
        left -= np.outer(left[term], left[term] / left[term, term])
        best = max(best, (total, len(chosen)))
    return _rounded(gram, chosen[: best[1]], tries.costs, count, floor)


def _rounded(
    gram: Floats, chosen: list[int], costs: Floats, count: float, floor: float
) -> tuple[Floats, float]:
    """One factor at a time takes its simplest value, and the others make up for that."""
    factors, cost = np.zeros(len(costs)), 0.0
    if chosen:
        scales = np.sqrt(gram.diagonal()[chosen])
        outer = np.outer(scales, scales)
        covariance = np.linalg.pinv(gram[np.ix_(chosen, chosen)] / outer, 1e-15, True) / outer
        means = covariance @ gram[chosen, -1]
        covariance *= max(gram[-1, -1] - means @ gram[chosen, -1], floor) / count
        for place in sorted(range(len(chosen)), key=lambda place: not chosen[place]):
            error = math.sqrt(max(covariance[place, place], 1e-300))
            factor = factors[chosen[place]] = simplest(means[place], _STANDARD_ERRORS * error)
            cost += factor and costs[chosen[place]] + math.log(math.hypot(1, factor / error))
            gain = covariance[place] / error**2
            means += gain * (factor - means[place])
            covariance -= np.outer(gain, covariance[place])
    return factors, cost


def _spreads(
    tries: Changes, means: Floats, weights: Floats, variance: Floats
) -> tuple[tuple[float, float], Floats]:
    """None, a fixed spread, or one in proportion to the change. With each try's variance."""
    squares, noise = (tries.change - means) ** 2, tries.noise
    trust = weights * (variance.min() / variance) ** 2
    best = -float(weights @ (np.log(noise) + squares / noise)) / 2, (0.0, 0.0), noise
    for is_relative, shape in enumerate([np.ones(len(means)), means**2][: 1 + bool(np.ptp(means))]):
        if (size := (trust * shape) @ shape) and (
            excess := (trust * shape) @ (squares - noise)
        ) > 0:
            own, spread = noise + excess / size * shape, math.sqrt(excess / size)
            score = -float(weights @ (np.log(own) + squares / own)) / 2 - (1 if is_relative else 2)
            if score > best[0]:
                best = score, (0.0, spread) if is_relative else (spread, 0.0), own
    return best[1:]


def _scored(tries: Changes, factors: Floats, variance: Floats, chance: float, cost: float) -> Fit:
    residuals = tries.change - tries.terms @ factors
    effect, still = _gaussian(residuals, variance), _gaussian(tries.change, tries.noise)
    squares = (tries.change - residuals) ** 2 / tries.noise
    if factors[1]:  # to be set to what it is already is no sign of being set
        effect = np.where(squares < tuning.PLAIN_CHANGE**2, still, effect)
    elif 0 < chance < 1:  # nor is an effect of next to nothing a sign of failure
        still = np.where(squares < 1 / 4, effect, still)
    usual = chance * effect + (1 - chance) * still
    rate = float((usual < tuning.OUTLIER_RATE * tries.outlier_density).mean())
    rate = min(max(rate, tuning.OUTLIER_RATE), tuning.MOST_OUTLIERS)
    outlier = np.full(len(usual), rate * tries.outlier_density)
    score = float(np.log((1 - rate) * usual + outlier).sum()) - cost
    return Fit(factors, 0.0, 0.0, chance, score, np.array([effect, still, outlier]), residuals)


def _gaussian(residuals: Floats, variance: Floats) -> Floats:
    exponents = np.minimum(residuals**2 / variance, 1000)
    return np.asarray(np.exp(-exponents / 2) / np.sqrt(math.tau * variance))
