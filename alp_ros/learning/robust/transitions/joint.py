"""Decides which counted rules are published, and which of their effects come together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.transitions.counted_rule import IDLE, CountedRule, Sample
from alp_ros.learning.robust.transitions.counts import Counts
from alp_ros.learning.robust.transitions.exogenous import Exogenous, is_beyond
from alp_ros.model import formula as f
from alp_ros.model.simplify import restrict, with_atoms
from alp_ros.model.terms import After, Term, Variable

_TOGETHER = 0.85  # the share of their steps that two effects of one outcome have in common


class Effect(NamedTuple):
    """One outcome of a rule with no table."""

    rule: CountedRule
    key: Ids
    outcome: int

    @property
    def counts(self) -> Counts:
        return self.rule.rows[self.key]

    @property
    def chance(self) -> float:
        return self.counts.chance(self.outcome)

    @property
    def variable(self) -> Variable:
        return self.rule.variable

    @property
    def to(self) -> Term:
        return self.rule.term(self.outcome)


@dataclass(eq=False)
class JointRule:
    """The shape of a published rule. Its chances and evidence are read from the counts."""

    when: f.Formula
    each: Mapping[str, str]
    outcomes: list[list[Effect]] = field(default_factory=list)
    """Each has the effects that come together. A rule with a table has none here."""
    tables: list[CountedRule] = field(default_factory=list)
    """One for each variable that it sets, all with the same rows."""
    by_itself: set[tuple[Ids, int]] = field(default_factory=set)
    """The rows and outcomes of its table that exogenous rules account for."""

    @property
    def has_effect(self) -> bool:
        rows = (counts for rule in self.tables for counts in rule.rows.values())
        return bool(self.outcomes) or any(counts.notable() for counts in rows)

    @property
    def where_it_acts(self) -> f.Formula:
        """Its condition, and that none of its likeliest effects is true already."""
        effects = (e for e in (self.outcomes or [[]])[0] if not isinstance(e.to, After))
        return f.all_of([self.when, *(f.negate(f.equality(e.variable, e.to)) for e in effects)])

    @property
    def members(self) -> list[CountedRule]:
        return [*self.tables, *(effect.rule for outcome in self.outcomes for effect in outcome)]


class _Draft(NamedTuple):
    joint: JointRule
    steps: list[frozenset[int]]
    """For each outcome: when it came about."""
    unseen: frozenset[int] = frozenset()
    """The steps at which its variable had no reading, and so may have changed too."""


def joint_rules(
    table: CaseTable, each: Mapping[str, str], guard: f.Formula, exogenous: Mapping[str, Exogenous]
) -> list[JointRule]:
    """`guard` is a condition of them all."""
    drafts: list[_Draft] = []
    for target, rules in sorted(table.changing.items()):
        sample, events = table.sample(target), exogenous[table.targets[target].name]
        unseen = frozenset[int]()
        if len(sample.steps) < len(table.cases):
            unseen = frozenset(np.setdiff1d(table.cases.steps, sample.steps).tolist())
        for place, (rule, inside) in enumerate(rules.shares(sample)):
            earlier = rules.given[:place] if rule.keys or not rule.origin else []
            when = f.all_of([_outside(rule, earlier), guard])
            own = _drafts(rule, when, each, sample.take(inside), events)
            drafts += (draft._replace(unseen=unseen) for draft in own)
    return _joined([draft for draft in drafts if draft.joint.when != f.FALSE])


def is_decided_ahead(rule: CountedRule, key: Ids, events: Exogenous) -> bool:
    """Whether a new outcome of this row calls for `joint_rules` again. Else it is simply listed."""
    return not rule.keys or key == IDLE or bool(events.rules)


def _drafts(
    rule: CountedRule, when: f.Formula, each: Mapping[str, str], sample: Sample, events: Exogenous
) -> Iterator[_Draft]:
    """Where its effect is true already, a rule may do something else, as a lift does at the top."""
    for key, counts in rule.rows.items():
        if is_decided_ahead(rule, key, events):
            counts.weighed = counts.notable()
    if (idle := _plain(rule, IDLE, sample, events)).steps:
        is_idle = f.equality(rule.variable, rule.effects[0])
        yield _Draft(JointRule(f.all_of([when, is_idle]), each, idle.outcomes), idle.steps)
        when = f.all_of([when, f.negate(is_idle)])
    if not rule.keys:
        if (main := _plain(rule, (), sample, events)).steps:
            yield _Draft(JointRule(when, each, main.outcomes), main.steps)
        return
    joint = JointRule(when, each, tables=[rule])
    for key, counts in rule.rows.items() if events.rules else ():
        usual = (o for o in counts.weighed if _hits(rule, key, o, sample, events) is None)
        joint.by_itself.update((key, outcome) for outcome in usual)
    yield _Draft(joint, [])


class _Outcomes(NamedTuple):
    outcomes: list[list[Effect]]
    steps: list[frozenset[int]]


def _plain(rule: CountedRule, key: Ids, sample: Sample, events: Exogenous) -> _Outcomes:
    found = _Outcomes([], [])
    for outcome in rule.rows[key].weighed if key in rule.rows else ():
        if (steps := _hits(rule, key, outcome, sample, events)) is not None:
            found.outcomes.append([Effect(rule, key, outcome)])
            found.steps.append(steps)
    return found


def _hits(
    rule: CountedRule, key: Ids, outcome: int, sample: Sample, events: Exogenous
) -> frozenset[int] | None:
    """The steps at which a row had the outcome. None if it would have come as often by itself."""
    cases = sample.take(rule.at_key(key, sample))
    steps = frozenset(cases.steps[rule.outcomes_of(cases)[1] == outcome].tolist())
    if not events.rules or outcome in rule.rows[key].stated.chances:
        return steps
    expected = events.expected_hits(cases.contexts, rule.own, rule.ends(outcome, cases.contexts))
    return steps if is_beyond(len(steps), len(cases.steps), expected) else None


def _outside(rule: CountedRule, earlier: Sequence[CountedRule]) -> f.Formula:
    """The rule's condition, less where an earlier one takes its cases."""
    parts, known = f.conjuncts(rule.when), f.by_text(f.required(rule.when))

    def decided(atom: f.Atom) -> f.Formula:
        return f.TRUE if atom in parts else f.FALSE if f.Not(atom) in parts else atom

    overlaps = (restrict(with_atoms(other.when, decided), known) for other in earlier)
    # A condition on the keys alone takes whole rows, which the table then does not have.
    needed = (o for o in overlaps if o == f.TRUE or not set(f.compared(o)) <= set(rule.keys))
    return f.all_of([rule.when, *map(f.negate, needed)])


def _joined(drafts: Sequence[_Draft]) -> list[JointRule]:
    """A given rule has its effects together already, and may be one of thousands."""
    joined: list[_Draft] = []
    places: dict[int | None, list[int]] = {}
    for draft in drafts:
        origin = draft.joint.members[0].origin
        kin = places.setdefault(origin.position if origin else None, [])
        near = sorted({*kin, *(places.get(None, ()) if origin else range(len(joined)))})
        for place in near:
            if both := _together(joined[place], draft):
                joined[place] = both
                break
        else:
            kin.append(len(joined))
            joined.append(draft)
    return [draft.joint for draft in joined]


def _together(one: _Draft, other: _Draft) -> _Draft | None:
    """One rule for both, if their effects come together, or if they exclude each other."""
    if len(one.steps) < len(other.steps):
        one, other = other, one
    first, second = one.joint, other.joint
    if {rule.variable for rule in first.members} & {rule.variable for rule in second.members}:
        return None
    is_same_case = set(f.conjuncts(first.when)) == set(f.conjuncts(second.when))
    origin = first.members[0].origin
    is_one_rule = is_same_case and origin is not None and origin == second.members[0].origin
    if first.tables or second.tables:
        if is_one_rule and second.tables and have_same_rows([*first.tables, *second.tables]):
            return _Draft(JointRule(first.when, first.each, [], first.tables + second.tables), [])
        return None
    are_sure = all(effect.chance == 1 for (effect, *_) in (*first.outcomes, *second.outcomes))
    if is_same_case and are_sure:
        places = [0]
    elif is_one_rule and _have_same_chances(first, second):
        places = list(range(len(other.steps)))
    else:
        seen = [steps - other.unseen for steps in one.steps]
        places = [_coinciding(steps - one.unseen, seen) for steps in other.steps]
    if min(places) < 0 and not (is_same_case and _exclude_each_other(one, other, places)):
        return None
    outcomes, steps = list(first.outcomes), list(one.steps)
    for place, effects, own in zip(places, second.outcomes, other.steps, strict=True):
        if place < 0:
            outcomes.append(effects)
            steps.append(own)
        else:
            outcomes[place] = [*outcomes[place], *effects]
    return _Draft(
        JointRule(f.all_of([first.when, second.when]), first.each, outcomes), steps, one.unseen
    )


def have_same_rows(tables: Sequence[CountedRule]) -> bool:
    rows = [{key: counts.outcomes for key, counts in rule.rows.items()} for rule in tables]
    return all(own == rows[0] for own in rows)


def _have_same_chances(one: JointRule, other: JointRule) -> bool:
    """Within what misreadings explain."""
    pairs = zip(one.outcomes, other.outcomes, strict=False)
    return len(one.outcomes) == len(other.outcomes) and all(
        abs(ours[0].chance - theirs[0].chance) <= 1 - _TOGETHER for ours, theirs in pairs
    )


def _coinciding(steps: frozenset[int], among: Sequence[frozenset[int]]) -> int:
    alike = (i for i, own in enumerate(among) if len(own & steps) >= _TOGETHER * len(own | steps))
    return next(alike, -1) if len(steps) > 1 else -1


def _exclude_each_other(one: _Draft, other: _Draft, places: Sequence[int]) -> bool:
    """Whether they would surely have coincided by now, were they drawn apart."""
    ours = frozenset[int]().union(*one.steps)
    chance = sum(effects[0].chance for effects in one.joint.outcomes)
    return all(
        ours.isdisjoint(steps) and len(steps) * chance > tuning.SIGNIFICANT
        for steps, place in zip(other.steps, places, strict=True)
        if place < 0
    )
