"""Shorter formulas with the same meaning: what rule factorisation and weakening both need."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from alp_ros.model import formula as f
from alp_ros.model.variables import State, Variables


def restrict(formula: f.Formula, known: State) -> f.Formula:
    """What is left to satisfy once the known values are put in.

    >>> restrict(f.Implies(f.Is("loaded", 1), f.Same("robot", "pack")), {"loaded": 1, "pack": 3})
    Is(variable='robot', value=3)
    """

    def with_known_values(atom: f.Is | f.Same) -> f.Formula:
        if (truth := f.holds(atom, known)) is not None:
            return f.TRUE if truth else f.FALSE
        if isinstance(atom, f.Is):
            return atom
        for variable, other in ((atom.left, atom.right), (atom.right, atom.left)):
            if (value := known.get(other)) is not None:
                return f.Is(variable, value)
        return f.TRUE if atom.left == atom.right else atom

    return rewrite(formula, with_known_values)


def rewrite(formula: f.Formula, replace: Callable[[f.Is | f.Same], f.Formula]) -> f.Formula:
    """The formula with each comparison replaced, and with what is then true or false folded."""
    match formula:
        case f.Is() | f.Same():
            return replace(formula)
        case f.Not(operand):
            return f.negate(rewrite(operand, replace))
        case f.And(operands):
            return f.all_of(rewrite(operand, replace) for operand in operands)
        case f.Or(operands):
            return f.any_of(rewrite(operand, replace) for operand in operands)
        case f.Implies(premise, conclusion):
            return implication(rewrite(premise, replace), rewrite(conclusion, replace))


def implication(premise: f.Formula, conclusion: f.Formula) -> f.Formula:
    if {premise, conclusion}.isdisjoint((f.TRUE, f.FALSE)):
        return f.Implies(premise, conclusion)
    return f.any_of((f.negate(premise), conclusion))


_Context = tuple[str, frozenset[object]]


@dataclass(frozen=True)
class Term:
    """A conjunction, sorted by what it asks of each variable. Build one with `of`."""

    fixed: Mapping[str, int]
    excluded: Mapping[str, frozenset[int]]
    rest: tuple[f.Formula, ...]
    """Equalities and compound parts, over variables that are not fixed."""

    @staticmethod
    def of(*formulas: f.Formula) -> Term | None:
        """The conjunction of the formulas, or None where it plainly contradicts itself."""
        fixed: dict[str, int] = {}
        parts = f.conjuncts(restrict(f.And(formulas), {}))
        while found := {part.variable: part.value for part in parts if isinstance(part, f.Is)}:
            fixed.update(found)
            parts = f.conjuncts(restrict(f.And(parts), found))
        excluded: dict[str, set[int]] = {}
        rest = []
        for part in parts:
            if isinstance(part, f.Not) and isinstance(part.operand, f.Is):
                excluded.setdefault(part.operand.variable, set()).add(part.operand.value)
            elif part == f.FALSE or f.negate(part) in rest:
                return None
            else:
                rest.append(part)
        return Term(fixed, {v: frozenset(values) for v, values in excluded.items()}, tuple(rest))

    def formula(self, order: Iterable[str]) -> f.Formula:
        """The term with its variables in the given order. Any others come last."""
        parts: list[f.Formula] = []
        for variable in dict.fromkeys((*order, *self.fixed, *self.excluded)):
            if variable in self.fixed:
                parts.append(f.Is(variable, self.fixed[variable]))
            parts += (f.Not(f.Is(variable, v)) for v in sorted(self.excluded.get(variable, ())))
        return f.all_of((*self.rest, *parts))

    def may_hold(self, state: State) -> bool:
        """Whether it holds, or could for some choice of the values that are not known."""
        for variable, value in self.fixed.items():
            if state.get(variable) not in (value, None):
                return False
        if any(state.get(variable) in values for variable, values in self.excluded.items()):
            return False
        return all(f.holds(part, state) is not False for part in self.rest)

    def covers(self, other: Term) -> bool:
        """Whether it plainly holds wherever the other does."""
        return (
            self.fixed.items() <= other.fixed.items()
            and all(
                other.fixed[variable] not in values
                if variable in other.fixed
                else values <= other.excluded.get(variable, frozenset())
                for variable, values in self.excluded.items()
            )
            and all(part in other.rest or f.holds(part, other.fixed) for part in self.rest)
        )

    @cached_property
    def contexts(self) -> Mapping[_Context, Term]:
        """The term less what it asks of one variable, in each way that it can be read so.

        `V = 0 and W = 0` is also read as `V = 0 and V = W`, which lets equalities be found.
        """
        views = [(variable, self._without(variable)) for variable in (*self.fixed, *self.excluded)]
        for left, right in permutations(self.fixed, 2):
            if self.fixed[left] == self.fixed[right]:
                fixed = self._without(left)._without(right).fixed
                views.append((left, Term(fixed, self.excluded, (*self.rest, f.Same(left, right)))))
        return {(variable, view._key()): view for variable, view in views}

    def _without(self, variable: str) -> Term:
        fixed = {v: value for v, value in self.fixed.items() if v != variable}
        return Term(fixed, {v: out for v, out in self.excluded.items() if v != variable}, self.rest)

    def _key(self) -> frozenset[object]:
        rest = (frozenset((p.left, p.right)) if isinstance(p, f.Same) else p for p in self.rest)
        return frozenset((*self.fixed.items(), *self.excluded.items(), *rest))


def factorise(
    terms: Sequence[Term],
    term: Term,
    variables: Variables,
    acceptable: Callable[[Term], bool] = lambda _: True,
) -> list[Term]:
    """The disjunction of `terms` and `term`, with the paper's three merges applied to the latter.

    With the same context, `V = v` and `V != v` give the context alone; `V = v` for most values
    gives `V != u` for the others; and `V = v and W = v` for each value gives `V = W`. The last
    two also take in values that the domain may gain later, so they must be `acceptable`.
    """
    if any(other.covers(term) for other in terms):
        return list(terms)
    kept = [other for other in terms if not term.covers(other)]
    for context, view in _shared_contexts(term, kept, variables):
        variable = context[0]
        group = [term, *(other for other in kept if context in other.contexts)]
        taken = {member.fixed[variable] for member in group if variable in member.fixed}
        exclusions = [member.excluded[variable] for member in group if variable in member.excluded]
        left_out = set(exclusions[0] if exclusions else variables.values(variable))
        left_out = left_out.intersection(*exclusions) - taken
        if not exclusions and len(left_out) >= len(taken):
            continue
        excluded = {**view.excluded, variable: frozenset(left_out)} if left_out else view.excluded
        merged = Term(view.fixed, excluded, view.rest)
        if exclusions or acceptable(merged):
            others = [other for other in kept if context not in other.contexts]
            return factorise(others, merged, variables, acceptable)
    return [*kept, term]


def _shared_contexts(
    term: Term, others: Sequence[Term], variables: Variables
) -> list[tuple[_Context, Term]]:
    """The term's contexts that another has too, in an order that no hash decides."""
    order, domain_of = list(variables.domain_of), variables.domain_of
    near = (other for other in others if len(term.fixed.items() - other.fixed.items()) <= 2)
    shared = {context for other in near for context in term.contexts.keys() & other.contexts}
    views = [(context, term.contexts[context]) for context in shared]
    sound = [
        (context, view)
        for context, view in views
        if all(domain_of[p.left] == domain_of[p.right] for p in view.rest if isinstance(p, f.Same))
    ]
    return sorted(sound, key=lambda c: (order.index(c[0][0]), [repr(p) for p in c[1].rest]))
