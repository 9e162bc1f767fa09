"""Preconditions that no failed try shows: what always held, more often than chance explains."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.export.conditions import Numbers, literal
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.transitions.action import ActionModel
from alp_ros.learning.robust.transitions.growth import Test, tests_for
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.rules import Rule
from alp_ros.model.variables import State


def assumed(
    model: ActionModel, rules: Sequence[Rule], given: f.Formula, numbers: Numbers
) -> f.Formula:
    """`given` is what the config assumes, which stands until the action works without it."""
    terms, tries = model.tries.terms, model.tries.contexts
    worked = tries[model.tries.amounts > 0]
    if not len(worked):
        return given
    states = _states(model, worked, numbers) if given != f.TRUE else []
    kept = [
        part
        for part in f.conjuncts(given)
        if sum(f.holds(part, state) is False for state in states) <= tuning.MISREAD * len(states)
    ]
    # An action that is often tried in vain, and has no argument to get right, shows its own limits.
    if not rules or not (model.parameters or len(worked) >= (1 - tuning.MISREAD) * len(tries)):
        return f.all_of(kept)
    tree, controls = model.targets[0].tree, model.controls.contexts
    tests = tests_for(terms, worked, tree.booleans, tree.sizes)
    atoms = {literal(test, True, terms, numbers): test for test in tests}
    tested = set.intersection(*(set(f.conjuncts(rule.when)) for rule in rules))
    for atom in tested & atoms.keys():
        controls = controls[atoms[atom].over(controls)]
    effects = _before_effects(model, rules)
    # A rule holds for any object, even if it has only been tried on one.
    one_object = {a for a, t in atoms.items() if t.column in model.arguments and t.other < 0}
    faint = {f.Is(t.term.text, 1): t.literal for t in model.targets if t.literal}
    found: list[f.Formula] = [atom for atom, weighed in faint.items() if weighed.is_needed]
    for atom, test in atoms.items():
        known = _known(worked, test.column, test.other)
        held = int(test.over(known).sum())
        by_chance = (test.over(controls).sum() + 1) / (len(controls) + 1)
        is_open = atom not in tested and atom not in faint and atom not in one_object
        if (
            is_open
            and _is_always(held, len(known) - held, by_chance, len(atoms))
            and not any(_rules_out(test, before) for before in effects.values())
        ):
            found.append(atom)
    found = [*kept, *(atom for atom in found if atom != f.FALSE)]
    for rule in rules:
        for atom in _used_up(model, rule, effects, numbers):
            if not _is_implied(atom, f.all_of([rule.when, *found]), model, numbers):
                found.append(atom)
    return f.all_of(found)


def _before_effects(model: ActionModel, rules: Sequence[Rule]) -> dict[str, Ints]:
    """For each variable that a rule sets: the tries in which it changed."""
    stated, found = {name for rule in rules for _, then in rule.outcomes for name in then}, {}
    for target in model.targets:
        if target.term.text in stated:
            cases = target.tree.cases
            steps = cases.steps[cases.contexts[:, target.tree.own] != cases.contexts[:, -1]]
            found[target.term.text] = model.tries.contexts[np.isin(model.tries.steps, steps)]
    return found


def _rules_out(test: Test, before_effect: Ints) -> bool:
    """Whether an effect mostly came without it. A rare one would pass for misreadings."""
    known = _known(before_effect, test.column, test.other)
    return int((~test.over(known)).sum()) > max(len(known) / 2, 1)


def _used_up(
    model: ActionModel, rule: Rule, effects: Mapping[str, Ints], numbers: Numbers
) -> Iterator[f.Is]:
    """The values that always changed along with the rule's other effects, such as a free gripper.

    From another value those effects would have to come alone, which has never been seen.
    """
    for column, target in enumerate(model.plain):
        term, end = target.term, rule.then.get(target.term.text)
        others = [effects[name] for name in rule.then if name != term.text and name in effects]
        if not isinstance(end, int) or not others or target.literal:
            continue
        starts = Counter(_known(np.vstack(others), column)[:, column].tolist())
        for value, held in starts.most_common(1):
            start, missed = numbers[term.domain].get(value), starts.total() - held
            is_always = held >= tuning.SIGHTINGS * len(others) and missed <= tuning.MISREAD * held
            if is_always and start is not None and start != end:
                yield f.Is(term.text, start)


def _is_implied(atom: f.Is, conditions: f.Formula, model: ActionModel, numbers: Numbers) -> bool:
    """Whether it has held wherever the other conditions did, among the controls."""
    rows, counts = np.unique(model.controls.contexts, axis=0, return_counts=True)
    verdicts: Counter[bool | None] = Counter()
    for state, count in zip(_states(model, rows, numbers), counts.tolist(), strict=True):
        if f.holds(conditions, state):
            verdicts[f.holds(atom, state)] += count
    return verdicts[False] <= tuning.MISREAD * verdicts[True]


def _states(model: ActionModel, contexts: Ints, numbers: Numbers) -> list[State]:
    terms = model.tries.terms
    return [
        {t.text: numbers[t.domain].get(value) for t, value in zip(terms, row, strict=True)}
        for row in contexts.tolist()
    ]


def _known(contexts: Ints, *columns: int) -> Ints:
    return contexts[np.all([contexts[:, c] != UNKNOWN for c in columns if c >= 0], axis=0)]


def _is_always(held: int, missed: int, by_chance: float, rivals: int) -> bool:
    if missed > tuning.MISREAD * held or by_chance >= 1 - tuning.MISREAD:
        return False
    evidence = held * math.log((1 - tuning.MISREAD) / by_chance)
    evidence += missed * math.log(tuning.MISREAD / (1 - by_chance))
    return evidence > tuning.SIGNIFICANT + math.log(rivals) / 2
