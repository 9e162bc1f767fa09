"""The belief over states, and the steps that wait for hindsight before they are learned from."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Evidence
from alp_ros.learning.robust.inference.filter import Belief, Filter, Hypothesis, Move, marginal
from alp_ros.learning.robust.layout import Fact, Facts, Ids
from alp_ros.learning.robust.quantities.measures import Levels
from alp_ros.learning.robust.quantities.tracking import Change
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.observation import Goal


class SensedGoal(NamedTuple):
    readings: Goal
    evidence: list[Evidence]


@dataclass
class Record:
    """One step. Its plain variables' values are in the beam's trails until it is settled."""

    step: int
    action: str | None
    arguments: Ids
    failed: bool
    aborted: bool
    seconds: float | None
    evidence: list[Evidence] = field(default_factory=list)
    read: frozenset[int | Fact] = frozenset()
    """The slots and the facts that had a reading."""
    met: frozenset[int | Fact] = frozenset()
    """Those of them that a sensor found equal to another, once the step is settled."""
    noisy: Mapping[int | Fact, float] = field(default_factory=dict)
    """For those with only noisy sensors, the readings' odds for true, once it is settled."""
    facts: Facts = field(default_factory=dict)
    goals: dict[int, SensedGoal] = field(default_factory=dict)
    """By the argument's place, for those that readings such as `to.x` gave."""
    may_be_outage: bool = False
    """It aborted, and is counted, but must not change the rules for good."""
    was_moved: bool = False
    """News from outside has set a plain variable since."""
    born: dict[str, int] = field(default_factory=dict)
    """By domain, the value that was added for a hypothesis of this step."""
    levels: Levels = field(default_factory=lambda: Levels({}, {}))
    changes: Mapping[Fact, Change] = field(default_factory=dict)
    """Of the numbers that were read."""
    truths: Mapping[str, int] = field(default_factory=dict)
    """Before the action, of the conditions on numbers and counts that the config states."""


class Settled(NamedTuple):
    record: Record
    previous: Record
    before: Ids
    after: Ids


class Tracker:
    def __init__(self, state: Ids, facts: Facts) -> None:
        self.beam = [Hypothesis(1.0, (state,))]
        self.beliefs: dict[Fact, Belief] = {fact: {value: 1.0} for fact, value in facts.items()}
        self.records = [Record(-1, None, (), False, False, None, facts=facts)]
        """The last one that was settled, and those that wait."""
        self._settled: Ids = ()
        """Where that one was taken to end, unless the beam has been changed by hand since."""
        self._was_moved = False

    @property
    def state(self) -> Ids:
        return self.beam[0].trail[-1]

    @property
    def facts(self) -> Facts:
        return self.records[-1].facts

    def advance_facts(self, step: Filter, move: Move, record: Record) -> None:
        before, after = self.beam[0].trail[-2:]
        read: set[Fact] = set()
        if self.beliefs or step.layout.families:
            self.beliefs, read = step.advance_facts(self.beliefs, move, before, after)
        slots = [slot for slot, options in enumerate(step.options) if options.is_read]
        record.read = frozenset([*slots, *read])
        record.facts = {fact: next(iter(belief)) for fact, belief in self.beliefs.items()}
        self.records.append(record)

    def answer(self, variable: int | Fact) -> tuple[int, float]:
        """The variable's likeliest value, and its chance."""
        if isinstance(variable, int):
            value = self.state[variable]
            chance = marginal(self.beam, variable, value)
        else:
            value, chance = next(iter(self.beliefs.get(variable, {UNKNOWN: 0.0}).items()))
        is_guess = chance < tuning.WORTH_SAYING and variable not in self.records[-1].read
        if value == UNKNOWN or is_guess:
            return UNKNOWN, 0.0
        return value, chance

    def settle(self, lag: int = tuning.LAG) -> Iterator[Settled]:
        while waiting := len(self.records) - 1:
            before, after = self.beam[0].trail[:2]
            agreed = sum([chance for chance, trail in self.beam if trail[1] == after])
            if agreed < tuning.SURE and waiting <= lag:
                return
            self.beam = [Hypothesis(chance, trail[1:]) for chance, trail in self.beam]
            previous = self.records.pop(0)
            # Hindsight may move a step's start, but not time after time: each step could then be
            # blamed on a misreading of the one before, and a rule that fails would never show.
            is_moved = bool(self._settled) and before != self._settled
            before = self._settled if is_moved and self._was_moved else before
            self._settled, self._was_moved = after, is_moved
            yield Settled(self.records[0], previous, before, after)

    def in_use(self, slots: Sequence[int], families: Sequence[str]) -> set[int]:
        """The values that the likeliest hypothesis gives these variables, now or lately."""
        used = {state[slot] for state in self.beam[0].trail for slot in slots}
        for record in self.records if families else ():
            used.update(value for fact, value in record.facts.items() if fact[0] in families)
        return used

    def keep(self, hypotheses: Sequence[Hypothesis]) -> None:
        """Make these the beam. Those that end in one state become one."""
        joined, self._settled = dict[Ids, Hypothesis](), ()
        for chance, trail in hypotheses:
            earlier = joined.get(trail[-1], Hypothesis(0.0, trail))
            joined[trail[-1]] = Hypothesis(earlier.chance + chance, earlier.trail)
        total = sum(chance for chance, _ in joined.values())
        ranked = sorted(joined.values(), key=lambda hypothesis: -hypothesis.chance)
        self.beam = [Hypothesis(chance / total, trail) for chance, trail in ranked]

    def replace(self, slots: Sequence[int], replacements: Mapping[int, int]) -> None:
        def replaced(state: Ids) -> Ids:
            return tuple(
                [replacements.get(v, v) if slot in slots else v for slot, v in enumerate(state)]
            )

        self.keep([Hypothesis(chance, tuple(map(replaced, trail))) for chance, trail in self.beam])

    def replace_in_facts(self, change: Callable[[Fact, int], tuple[Fact, int]]) -> None:
        beliefs: dict[Fact, Belief] = {}
        for old, belief in self.beliefs.items():
            changed: Belief = {}
            for value, chance in belief.items():
                fact, replacement = change(old, value)
                changed[replacement] = changed.get(replacement, 0.0) + chance
            if UNKNOWN not in fact[1] and (fact == old or fact not in self.beliefs):
                beliefs[fact] = dict(sorted(changed.items(), key=lambda pair: -pair[1]))
        self.beliefs = beliefs
        for record in self.records:
            record.facts = dict(change(fact, value) for fact, value in record.facts.items())

    def tell(self, values: Mapping[int | Fact, int]) -> None:
        """By slot or fact. No step may be waiting, and the next learns nothing of their changes."""
        record = self.records[-1]
        for variable, value in values.items():
            if isinstance(variable, int):
                record.was_moved |= value != self.state[variable]
                self.replace([variable], {trail[-1][variable]: value for _, trail in self.beam})
            else:
                self.beliefs[variable] = {value: 1.0}
                record.facts = {**record.facts, variable: value}
        record.read, record.met = record.read.difference(values), record.met.difference(values)

    def forget_unread(self, step: Filter, readable: set[str]) -> None:
        """A first look may begin another log, so what it has no reading of is not known."""
        unread = [
            slot
            for slot, options in enumerate(step.options)
            if not options.is_read and step.layout.plain[slot] in readable
        ]
        if unread:
            held = {state[slot] for _, trail in self.beam for state in trail for slot in unread}
            self.replace(unread, dict.fromkeys(held, UNKNOWN))
        read = step.bearing(self.state, self.facts)
        self.beliefs = {f: b for f, b in self.beliefs.items() if f in read or f[0] not in readable}
        self.records[-1].facts = {f: v for f, v in self.facts.items() if f in self.beliefs}
