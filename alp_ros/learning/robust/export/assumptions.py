"""Preconditions that no failed try shows: what always held, more often than chance explains."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.export.conditions import Numbers, literal
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.transitions.action import ActionModel
from alp_ros.learning.robust.transitions.growth import tests_for
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.rules import Rule


def assumed(
    model: ActionModel, rules: Sequence[Rule], given: f.Formula, numbers: Numbers
) -> f.Formula:
    """`given` is what the config assumes, which stands until the action works without it."""
    terms, tries = model.tries.terms, model.tries.contexts
    worked = tries[model.tries.amounts > 0]
    if not len(worked):
        return given
    states = [
        {t.text: numbers[t.domain].get(value) for t, value in zip(terms, row, strict=True)}
        for row in (worked.tolist() if given != f.TRUE else ())
    ]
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
    faint = {f.Is(t.term.text, 1): t.literal for t in model.targets if t.literal}
    found: list[f.Formula] = [atom for atom, weighed in faint.items() if weighed.is_needed]
    for atom, test in atoms.items():
        known = _known(worked, test.column, test.other)
        held = int(test.over(known).sum())
        by_chance = (test.over(controls).sum() + 1) / (len(controls) + 1)
        is_open = atom not in tested and atom not in faint
        if is_open and _is_always(held, len(known) - held, by_chance, len(atoms)):
            found.append(atom)
    return f.all_of([*kept, *(atom for atom in found if atom != f.FALSE)])


def _known(contexts: Ints, *columns: int) -> Ints:
    return contexts[np.all([contexts[:, c] != UNKNOWN for c in columns if c >= 0], axis=0)]


def _is_always(held: int, missed: int, by_chance: float, rivals: int) -> bool:
    if missed > tuning.MISREAD * held or by_chance >= 1 - tuning.MISREAD:
        return False
    evidence = held * math.log((1 - tuning.MISREAD) / by_chance)
    evidence += missed * math.log(tuning.MISREAD / (1 - by_chance))
    return evidence > tuning.SIGNIFICANT + math.log(rivals) / 2
