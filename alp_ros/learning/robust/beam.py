"""The few likeliest states, each with the trail that led to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from alp_ros.learning.robust.factor import Likelihoods
from alp_ros.learning.robust.forecast import Forecast
from alp_ros.learning.robust.layout import Ids

_WIDTH = 8
_FAINTEST = 1e-4  # of the best state's chance
_NEIGHBOURS = 6  # an unforeseen move lands nearby, so its odds do not thin out in a large world
_CUT_SHORT = 0.85
_FOUND_IN_PLACE = 0.1  # how much less likely it is to find something where one already looked


class Hypothesis(NamedTuple):
    chance: float
    trail: tuple[Ids, ...]
    """From the last settled state to the present one."""


@dataclass
class Options:
    """What the readings offer for one variable."""

    size: int
    """The number of confirmed values in its domain, and one for those still to come."""
    is_read: bool = False
    """Whether a sensor has just read its value."""
    likely: dict[int, float] = field(default_factory=dict)
    """The values that fit the readings, each with its standing: 1 once it is confirmed."""
    new: int | None = None
    room_for_new: float = 1.0
    partners: Sequence[int] = ()
    checks: list[Likelihoods] = field(default_factory=list)
    """The factors that can be scored once this variable and those before it are chosen."""


@dataclass(frozen=True)
class Trust:
    prediction: float
    """1 to use a forecast as it is, and 0 to take all values as equally likely."""
    novelty: float
    """Multiplies the chance of a new value."""


class Update(NamedTuple):
    """All that one step of the filter weighs."""

    beam: list[Hypothesis]
    forecasts: list[list[Forecast]]
    """For each hypothesis and variable."""
    options: list[Options]
    trust: Trust
    plausibility: Callable[[Ids], float] | None


def advance(update: Update, faintest: float = _FAINTEST) -> list[Hypothesis]:
    """One step of a Bayes filter, a variable at a time, so that no assignments are listed."""
    beam, all_forecasts, options, trust, plausibility = update
    totals: dict[Ids, float] = {}
    origins: dict[Ids, tuple[float, tuple[Ids, ...]]] = {}
    best = [0.0] * len(options)
    for (prior_chance, trail), forecasts in zip(beam, all_forecasts, strict=True):
        before = trail[-1]
        partial: list[tuple[float, Ids]] = [(prior_chance, ())]
        for variable, ahead in enumerate(forecasts):
            offered = options[variable]
            longer = []
            for chance, start in partial:
                for value, step in _chances(ahead, offered, before, start, trust).items():
                    state = (*start, value)
                    weight = chance * step
                    for likelihoods in offered.checks:
                        weight *= likelihoods[likelihoods.factor.key(state)]
                    if weight > best[variable]:
                        best[variable] = weight
                    longer.append((weight, state))
            least = best[variable] * faintest / 10  # later sensors have yet to speak
            partial = [pair for pair in longer if pair[0] >= least]
            if len(partial) > _WIDTH:
                partial = sorted(partial, key=itemgetter(0), reverse=True)[:_WIDTH]
            if not partial:
                break
        for chance, state in partial:
            if plausibility:
                chance *= plausibility(state)
            totals[state] = totals.get(state, 0.0) + chance
            if state not in origins or chance > origins[state][0]:
                origins[state] = (chance, trail)
    ranked = sorted(totals.items(), key=itemgetter(1), reverse=True)[:_WIDTH]
    least = ranked[0][1] * faintest
    return normalised([Hypothesis(p, (*origins[s][1], s)) for s, p in ranked if p >= least])


def _chances(
    ahead: Forecast, offered: Options, before: Ids, start: Ids, trust: Trust
) -> dict[int | None, float]:
    """The values to try for the next variable, each with its chance before the readings."""
    chances = dict(ahead.values)
    for leader, chance in ahead.follows:
        chances[start[leader]] = chances.get(start[leader], 0.0) + chance
    if any(start[variable] != value for variable, value in ahead.premises):
        # What upset another variable in mid-action may well have cut this effect short.
        chances = {value: chance * (1 - _CUT_SHORT) for value, chance in chances.items()}
        chances[before[len(start)]] = chances.get(before[len(start)], 0.0) + _CUT_SHORT
    if offered.is_read:
        unplaced = chances.pop(None, 0.0)
        each = (ahead.elsewhere + unplaced) / min(max(offered.size - 2, 1), _NEIGHBOURS)
        for value, standing in offered.likely.items():
            chances[value] = chances.get(value, 0.0) + (each * standing if ahead.tested else each)
        if offered.new is not None:
            chance = (ahead.new + unplaced / _NEIGHBOURS) * trust.novelty * offered.room_for_new
            chances[offered.new] = chances.get(offered.new, 0.0) + chance
    else:
        unplaced = chances.get(None, 0.0) + ahead.elsewhere + ahead.new
        for partner in offered.partners:
            here = start[partner]
            found = unplaced / offered.size
            if here == before[partner] and not ahead.afresh:
                found *= _FOUND_IN_PLACE
            chances[here] = chances.get(here, 0.0) + found
            unplaced -= found
        if unplaced:
            chances[None] = unplaced
    if trust.prediction < 1 and (offered.is_read or offered.partners):
        flat = (1 - trust.prediction) / offered.size
        return {value: trust.prediction * chance + flat for value, chance in chances.items()}
    return chances


def normalised(beam: list[Hypothesis]) -> list[Hypothesis]:
    total = sum([chance for chance, _ in beam])
    if not total:  # the readings of very many sensors can underflow
        return [Hypothesis(1 / len(beam), trail) for _, trail in beam]
    return [Hypothesis(chance / total, trail) for chance, trail in beam]


def marginal(beam: list[Hypothesis], variable: int, value: int | None) -> float:
    return sum([chance for chance, trail in beam if trail[-1][variable] == value])
