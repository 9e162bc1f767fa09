"""Cut an action into cases, in each of which the same rules apply."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import restrict, with_atoms
from alp_ros.model.terms import NUMBER, Variable
from alp_ros.model.variables import Variables
from alp_ros.planning.pddl.comparisons import settled, with_parts


class Leaf(NamedTuple):
    conditions: Sequence[f.Formula]
    """Only `=`, `!=` and comparisons of numbers."""
    rules: Sequence[Rule]
    """Those that apply there, in their order."""


class _Open(NamedTuple):
    position: int
    when: f.Formula
    """What is left of the rule's precondition."""
    sets: frozenset[Variable]
    settles: bool
    """Whether, once it applies, no other rule matters for what it sets."""


@dataclass(frozen=True)
class _Branch:
    conditions: tuple[f.Formula, ...]
    guard: f.Formula
    undecided: Sequence[_Open] = ()
    applying: Sequence[_Open] = ()

    def given(
        self,
        conditions: Sequence[f.Formula],
        simplify: Callable[[f.Formula], f.Formula],
        rules: Sequence[_Open],
    ) -> _Branch:
        left = [rule._replace(when=simplify(rule.when)) for rule in rules]
        applying = [*self.applying, *(rule for rule in left if rule.when == f.TRUE)]
        # Changes to a number add up, so no rule settles one.
        done = {t for rule in applying if rule.settles for t in rule.sets if t.domain != NUMBER}
        undecided = [r for r in left if r.when not in (f.TRUE, f.FALSE) and not r.sets <= done]
        return _Branch((*self.conditions, *conditions), simplify(self.guard), undecided, applying)


def leaves(
    guard: f.Formula, events: Sequence[Rule], own: Sequence[Rule], variables: Variables
) -> Iterator[Leaf]:
    """The leaves of a decision tree. One where the guard fails has no rules."""
    rules = [*events, *own]
    opened = [
        _Open(
            position,
            rule.when,
            frozenset(target for target, _ in rule.effects),
            settles=position >= len(events) and rule.chance == 1,
        )
        for position, rule in enumerate(rules)
    ]
    todo = [_Branch((), guard).given((), partial(restrict, known={}), opened)]
    while todo:
        branch = todo.pop()
        if branch.guard == f.FALSE or not (branch.undecided or branch.applying):
            yield Leaf(branch.conditions, ())
        elif branch.undecided or branch.guard != f.TRUE:
            todo += reversed(list(_split(branch, variables)))
        else:
            positions = sorted(rule.position for rule in branch.applying)
            yield Leaf(branch.conditions, [rules[position] for position in positions])


def _split(branch: _Branch, variables: Variables) -> Iterator[_Branch]:
    formulas = (branch.guard, *(rule.when for rule in branch.undecided))
    atoms = [atom for formula in formulas for atom in f.atoms(formula)]
    if not atoms:
        compare = next(part for formula in formulas for part in f.opaque_parts(formula))
        assert isinstance(compare, Compare)
        for answer in (compare, compare.opposite()):
            deciding = partial(settled, known=(*branch.conditions, answer))
            yield branch.given([answer], partial(with_parts, replace=deciding), branch.undecided)
        return
    constants = [atom for atom in atoms if isinstance(atom, f.Is)]
    if not constants:
        for condition, truth in ((atoms[0], f.TRUE), (f.Not(atoms[0]), f.FALSE)):
            yield branch.given([condition], _deciding({atoms[0]}, truth), branch.undecided)
        return
    mentions = Counter(atom.term for atom in constants)
    variable = max(mentions, key=lambda v: (mentions[v], -len(variables.domains[v.domain])))
    named = {atom.value for atom in constants if atom.term == variable}
    others = [value for value in variables.domains[variable.domain] if value not in named]

    by_value: dict[int | None, list[_Open]] = {}
    for rule in branch.undecided:
        by_value.setdefault(f.required(rule.when).get(variable), []).append(rule)
    general = by_value.get(None, [])
    for value in sorted(named.union(others) if len(others) == 1 else named):
        rules = [*by_value.get(value, ()), *general]
        yield branch.given(
            [f.Is(variable, value)], partial(restrict, known={variable.text: value}), rules
        )
    if len(others) > 1:
        ruled_out = [f.Is(variable, value) for value in sorted(named)]
        yield branch.given(list(map(f.Not, ruled_out)), _deciding(set(ruled_out), f.FALSE), general)


def _deciding(atoms: set[f.Atom], truth: f.Formula) -> Callable[[f.Formula], f.Formula]:
    return partial(with_atoms, replace=lambda atom: truth if atom in atoms else atom)
