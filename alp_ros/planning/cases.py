"""Cut an action into cases that each have one effect, as STRIPS needs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from alp_ros.model import formula as f
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import Term, restrict, rewrite
from alp_ros.model.variables import Variables


@dataclass(frozen=True)
class Case:
    when: Term
    """Only `=` and `!=` comparisons."""
    then: Mapping[str, int]

    @staticmethod
    def of(conditions: Sequence[f.Formula], then: Mapping[str, int]) -> Case | None:
        """None where it plainly never applies, or changes nothing."""
        if (when := Term.of(*conditions)) is None:
            return None
        changes = {v: value for v, value in then.items() if when.fixed.get(v) != value}
        return Case(when, changes) if changes else None


@dataclass(frozen=True)
class _Branch:
    conditions: tuple[f.Formula, ...]
    guard: f.Formula
    undecided: Sequence[Rule]
    """With what is left of their preconditions, given the conditions."""
    then: Mapping[str, int]

    def given(
        self,
        conditions: Sequence[f.Formula],
        simplify: Callable[[f.Formula], f.Formula],
        rules: Sequence[Rule],
    ) -> _Branch:
        left, then = [Rule(simplify(rule.when), rule.then) for rule in rules], dict(self.then)
        for rule in left:
            if rule.when == f.TRUE:
                then.update(rule.values)
        undecided = [r for r in left if r.when != f.FALSE and not r.then.keys() <= then.keys()]
        return _Branch((*self.conditions, *conditions), simplify(self.guard), undecided, then)


def find_cases(
    rules: Sequence[Rule], guard: f.Formula, variables: Variables, most: int
) -> list[Case] | None:
    """Disjoint cases for wherever the guard holds and the rules change something.

    They are the leaves of a decision tree. None where it has more than `most` leaves, each doubled
    for every variable that it sets without knowing the old value.
    """
    cases = []
    todo = [_Branch((), guard, (), {}).given((), partial(restrict, known={}), rules)]
    while todo:
        branch = todo.pop()
        alive = branch.guard != f.FALSE and (branch.undecided or branch.then)
        if alive and (branch.undecided or branch.guard != f.TRUE):
            todo += reversed(list(_split(branch, variables)))
            continue
        case = Case.of(branch.conditions, branch.then) if alive else None
        most -= 2 ** len(case.then.keys() - case.when.fixed.keys()) if case else 1
        if most < 0:
            return None
        if case:
            cases.append(case)
    return cases


def _split(branch: _Branch, variables: Variables) -> Iterator[_Branch]:
    formulas = (branch.guard, *(rule.when for rule in branch.undecided))
    atoms = [atom for formula in formulas for atom in f.atoms(formula)]
    constants = [atom for atom in atoms if isinstance(atom, f.Is)]
    if not constants:
        for condition, truth in ((atoms[0], f.TRUE), (f.Not(atoms[0]), f.FALSE)):
            yield branch.given([condition], _deciding({atoms[0]}, truth), branch.undecided)
        return
    mentions = Counter(atom.variable for atom in constants)
    variable = max(mentions, key=lambda v: (mentions[v], -len(variables.values(v))))
    named = {atom.value for atom in constants if atom.variable == variable}
    others = [value for value in variables.values(variable) if value not in named]

    by_value: dict[int | None, list[Rule]] = {}
    for rule in branch.undecided:
        required = (part for part in f.conjuncts(rule.when) if isinstance(part, f.Is))
        needs = next((part.value for part in required if part.variable == variable), None)
        by_value.setdefault(needs, []).append(rule)
    general = by_value.get(None, [])
    for value in sorted(named.union(others) if len(others) == 1 else named):
        rules = [*by_value.get(value, ()), *general]
        yield branch.given(
            [f.Is(variable, value)], partial(restrict, known={variable: value}), rules
        )
    if len(others) > 1:
        ruled_out = [f.Is(variable, value) for value in sorted(named)]
        yield branch.given(list(map(f.Not, ruled_out)), _deciding(set(ruled_out), f.FALSE), general)


def _deciding(atoms: set[f.Is | f.Same], truth: f.Formula) -> Callable[[f.Formula], f.Formula]:
    return partial(rewrite, replace=lambda atom: truth if atom in atoms else atom)
