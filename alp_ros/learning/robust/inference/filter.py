"""One step of the Bayes filter.

The plain variables are tracked jointly, in a beam. Each fact is tracked by itself, given the
likeliest values of everything else, so that a step costs in proportion to its readings.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Evidence
from alp_ros.learning.robust.inference.options import Options
from alp_ros.learning.robust.layout import Fact, Facts, Ids, Layout
from alp_ros.learning.robust.transitions.action import ActionModel
from alp_ros.learning.robust.transitions.case_table import Situation
from alp_ros.learning.robust.transitions.conditions import Truths
from alp_ros.learning.robust.transitions.counted_rule import Forecast
from alp_ros.learning.robust.transitions.exogenous import Exogenous
from alp_ros.learning.robust.values import UNKNOWN, Values
from alp_ros.learning.settings import Settings

Belief = dict[int, float]
_MOST_VALUES = 4  # values that a fact's belief keeps
_CHANCE = itemgetter(0)
_LEAST = 1e-200  # likelihood, so that some hypothesis is always left
_Partial = tuple[float, "_Source", Ids]
"""A hypothesis's chance and source, and the next values of its first few variables."""


class Hypothesis(NamedTuple):
    chance: float
    trail: tuple[Ids, ...]
    """The likeliest states that lead to it, from the last one that was learned from."""


class _Source(NamedTuple):
    trail: tuple[Ids, ...]
    situation: Situation | None


class Move(NamedTuple):
    """What came before the readings. With no model it was a look, or an action that failed."""

    model: ActionModel | None
    arguments: Ids
    facts: Facts
    exogenous: Mapping[str, Exogenous]
    truths: Truths


class Filter:
    """Holds one step's evidence, sorted by the variable at which each piece can be weighed."""

    def __init__(
        self,
        layout: Layout,
        values: Mapping[str, Values],
        evidence: Sequence[Evidence],
        settings: Settings,
    ) -> None:
        self.layout, self.values, self.settings = layout, values, settings
        self.of_facts = [item for item in evidence if item.channel.facts]
        bearing: list[list[Evidence]] = [[] for _ in layout.plain]
        self._weighed_at: list[list[Evidence]] = [[] for _ in layout.plain]
        """By slot, the evidence whose last variable that is."""
        for item in evidence:
            if item.channel.slots and not item.channel.facts:
                self._weighed_at[item.channel.slots[-1]].append(item)
                for slot in item.channel.slots:
                    bearing[slot].append(item)
        self.options = list(map(self._options, layout.plain, bearing))

    def advance(
        self,
        beam: Sequence[Hypothesis],
        move: Move,
        plausibility: Callable[[Ids], float],
        pruning_ratio: float = tuning.PRUNING_RATIO,
    ) -> list[Hypothesis]:
        """The hypotheses after this step, likeliest first. They may hold NEW."""
        table, partial = move.model.main if move.model else None, list[_Partial]()
        for chance, trail in beam:
            subjects = trail[-1] + move.arguments
            situation = table.situation(subjects, move.facts, move.truths) if table else None
            partial.append((chance, _Source(trail, situation), ()))
        for slot in range(len(self.options)):
            longer = self._extended(partial, slot, move)
            top = max(longer, key=_CHANCE)[0]
            least = pruning_ratio * top
            partial = [(p / top, source, state) for p, source, state in longer if p > least]
            partial.sort(key=_CHANCE, reverse=True)
            del partial[3 * tuning.BEAM_WIDTH :]
        return _merged(partial, plausibility)

    def advance_facts(
        self, beliefs: Mapping[Fact, Belief], move: Move, before: Ids, after: Ids
    ) -> tuple[dict[Fact, Belief], set[Fact]]:
        """Each fact's belief after this step, likeliest value first, and those that were read.

        A reading that the belief overrules is as good as none, or a rule could confirm itself.
        """
        bearing = self.bearing(after, move.facts)
        subjects = before + move.arguments
        named = move.model.named_facts(subjects, move.facts) if move.model else []
        order = {family: rank for rank, family in enumerate(self.layout.families)}
        tracked = dict.fromkeys([*beliefs, *bearing, *(f for f in named if min(f[1]) >= 0)])
        facts, updated, read = dict(move.facts), {}, set(bearing)
        for fact in sorted(tracked, key=lambda fact: order[fact[0]]):
            evidence = bearing.get(fact, [])
            options = self._options(fact[0], evidence)
            beside = [
                (t.value(before + e.arguments, move.facts), t.value(after + e.arguments, facts))
                for t, e in options.partners
            ]
            belief: Belief = {}
            for start, chance in beliefs.get(fact, {UNKNOWN: 1.0}).items():
                if move.model:
                    table, target, inner = move.model.place(named, fact, subjects)
                    is_best = start == move.facts.get(fact, UNKNOWN)
                    earlier = move.facts if is_best else ChainMap({fact: start}, move.facts)  # type: ignore[arg-type]
                    forecast = table.forecast(
                        target, table.situation(inner, earlier, move.truths), after
                    )
                    forecast = move.exogenous[fact[0]].allowed_for(forecast, before, start)
                else:
                    forecast = _unmodelled(start, options)
                for value, prior in options.chances(forecast, start, beside).items():
                    belief[value] = belief.get(value, 0.0) + chance * prior
            odds = {}
            for value in belief:
                facts[fact] = value
                keys = ((e, e.channel.key(after + e.arguments, facts)) for e in evidence)
                odds[value] = max(math.prod(item.odds(key) for item, key in keys), _LEAST)
                belief[value] *= odds[value]
            updated[fact] = _ranked(belief)
            facts[fact] = best = next(iter(updated[fact]))
            is_overruled = odds[best] < tuning.OUTLIER_RATE * max(odds.values())
            if is_overruled and not any(item.channel.is_noisy for item in evidence):
                read.discard(fact)
        return updated, read

    def bearing(self, state: Ids, facts: Facts) -> dict[Fact, list[Evidence]]:
        bearing: dict[Fact, list[Evidence]] = {}
        for item in self.of_facts:
            fact = item.channel.facts[-1].fact(state + item.arguments, facts)
            if min(fact[1]) >= 0:
                bearing.setdefault(fact, []).append(item)
        return bearing

    def _extended(self, partial: Sequence[_Partial], slot: int, move: Move) -> list[_Partial]:
        """Each with every value that one more variable may have, weighed by the readings."""
        options, facts = self.options[slot], move.facts
        weighed = self._weighed_at[slot]
        padding = (UNKNOWN,) * (len(self.options) - slot - 1)
        partners = [t.slot for t, _ in options.partners if 0 <= t.slot < slot]
        table = move.model.main if move.model else None
        events = move.exogenous[self.layout.plain[slot]]
        # Hypotheses that differ only in other variables share the work.
        is_led = partners or (table and table.has_leaders(slot))
        is_read_alone = all(len(item.channel.slots) == 1 for item in weighed)
        priors: dict[object, dict[int, float]] = {}
        odds: dict[Ids, dict[int, float]] = {}
        longer = []
        for chance, source, after in partial:
            known = odds.setdefault(() if is_read_alone else after, {})
            if is_led or (chances := priors.get(id(source))) is None:
                before = source.trail[-1]
                if table and source.situation:
                    forecast = table.forecast(slot, source.situation, (*after, UNKNOWN, *padding))
                    if events.rules:
                        forecast = events.allowed_for(forecast, before, before[slot])
                else:
                    forecast = _unmodelled(before[slot], options)
                beside = [(before[other], after[other]) for other in partners] if partners else ()
                chances = priors[id(source)] = options.chances(forecast, before[slot], beside)
            for value, prior in chances.items():
                state = (*after, value)
                if (likelihood := known.get(value)) is None:
                    likelihood = 1.0
                    for item in weighed:
                        key = item.channel.key(state + padding + item.arguments, facts)
                        likelihood *= item.odds(key)
                    known[value] = likelihood = likelihood if likelihood > _LEAST else _LEAST
                longer.append((chance * prior * likelihood, source, state))
        return longer

    def _options(self, name: str, evidence: Sequence[Evidence]) -> Options:
        return Options(name, self.values[self.layout.domain_of[name]], evidence, self.settings)


def marginal(beam: Sequence[Hypothesis], slot: int, value: int) -> float:
    return min(sum([chance for chance, trail in beam if trail[-1][slot] == value]), 1.0)


def _unmodelled(start: int, options: Options) -> Forecast:
    """Anything may have happened, but what no sensor shows directly most likely stayed."""
    if start == UNKNOWN:
        return {}, 1.0
    kept = 1 / 2 if options.is_sensed else 1 - tuning.MISREAD
    return {start: kept}, 1 - kept


def _merged(ranked: Sequence[_Partial], plausibility: Callable[[Ids], float]) -> list[Hypothesis]:
    """One hypothesis for each state, with the trail of its likeliest source."""
    chances: dict[Ids, float] = {}
    trails: dict[Ids, tuple[Ids, ...]] = {}
    for chance, (trail, _), state in ranked:
        chances[state] = chances.get(state, 0.0) + chance
        trails.setdefault(state, trail)
    if len(chances) > 1:
        for state, trail in trails.items():  # a breach that lasts is one breach
            if (penalty := plausibility(state)) < 1:
                chances[state] *= penalty / plausibility(trail[-1])
    best = sorted(chances, key=chances.__getitem__, reverse=True)[: tuning.BEAM_WIDTH]
    total = sum(chances[state] for state in best)
    return [Hypothesis(chances[state] / total, (*trails[state], state)) for state in best]


def _ranked(belief: Belief) -> Belief:
    best = sorted(belief, key=lambda value: -belief[value])[:_MOST_VALUES]
    kept = [value for value in best if belief[value] > tuning.PRUNING_RATIO * belief[best[0]]]
    total = sum(belief[value] for value in kept)
    return {value: belief[value] / total for value in kept}
