"""Shorter formulas with the same meaning: what rule factorisation and weakening both need."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from alp_ros.model import formula as f
from alp_ros.model.terms import Expression, State, Term, Value, rewritten, substituted
from alp_ros.model.variables import Variables


def restrict(formula: f.Formula, known: State) -> f.Formula:
    """What is left to satisfy once the known values are put in.

    >>> from alp_ros.model.terms import Variable
    >>> robot, pack = Variable("robot", "room"), Variable("pack", "room")
    >>> restrict(f.Same(robot, pack), {"pack": 3}) == f.Is(robot, 3)
    True
    """

    def with_known_values(atom: f.Atom) -> f.Formula:
        if (truth := f.holds(atom, known)) is not None:
            return f.TRUE if truth else f.FALSE
        if isinstance(atom, f.Is):
            return atom
        for term, other in (atom.children, atom.children[::-1]):
            if (value := known.get(other.text)) is not None:
                return f.Is(term, value)
        return f.equality(*atom.children)

    return with_atoms(formula, with_known_values)


def with_atoms(formula: f.Formula, replace: Callable[[f.Atom], f.Formula]) -> f.Formula:
    """The formula with each comparison replaced, and with what is then true or false folded."""

    def replaced(node: Expression) -> f.Formula | None:
        if isinstance(node, f.Opaque):
            return node
        return replace(node) if isinstance(node, f.Atom) else None

    return rewritten(formula, replaced)


def unquantified(formula: f.Formula, variables: Variables) -> f.Formula:
    """With each `forall` and `exists` written out for today's values. A `count` stays."""

    def written_out(node: Expression) -> f.Formula | None:
        if not isinstance(node, f.Quantifier):
            return None
        values = (Value(value, node.each.domain) for value in variables.domains[node.each.domain])
        inner = rewritten(node.condition, written_out)
        cases = (substituted(inner, {node.each: value}) for value in values)
        return f.any_of(cases) if node.deciding else f.all_of(cases)

    return rewritten(formula, written_out)


_Context = tuple[Term, frozenset[object]]


@dataclass(frozen=True)
class Conjunction:
    """Sorted by what it asks of each variable. Build one with `of`."""

    fixed: Mapping[Term, int]
    excluded: Mapping[Term, frozenset[int]]
    rest: tuple[f.Formula, ...]
    """Equalities and compound parts, over variables that are not fixed."""

    @staticmethod
    def of(*formulas: f.Formula) -> Conjunction | None:
        """The conjunction of the formulas, or None where it plainly contradicts itself."""
        fixed: dict[Term, int] = {}
        parts = f.conjuncts(restrict(f.And(formulas), {}))
        while found := f.required(f.And(parts)):
            fixed.update(found)
            parts = f.conjuncts(restrict(f.And(parts), f.by_text(found)))
        excluded: dict[Term, set[int]] = {}
        rest = []
        for part in parts:
            if isinstance(part, f.Not) and isinstance(part.operand, f.Is):
                excluded.setdefault(part.operand.term, set()).add(part.operand.value)
            elif part == f.FALSE or f.negate(part) in rest:
                return None
            else:
                rest.append(part)
        return Conjunction(
            fixed, {v: frozenset(values) for v, values in excluded.items()}, tuple(rest)
        )

    def formula(self, order: Iterable[Term]) -> f.Formula:
        """With its variables in the given order. Any others come last."""
        parts: list[f.Formula] = []
        for variable in dict.fromkeys((*order, *self.fixed, *self.excluded)):
            if variable in self.fixed:
                parts.append(f.Is(variable, self.fixed[variable]))
            parts += (f.Not(f.Is(variable, v)) for v in sorted(self.excluded.get(variable, ())))
        return f.all_of((*self.rest, *parts))

    def may_hold(self, state: State) -> bool:
        """Whether it holds, or could for some choice of the values that are not known."""
        for variable, value in self.fixed.items():
            if state.get(variable.text) not in (value, None):
                return False
        if any(state.get(variable.text) in values for variable, values in self.excluded.items()):
            return False
        return all(f.holds(part, state) is not False for part in self.rest)

    def covers(self, other: Conjunction) -> bool:
        """Whether it plainly holds wherever the other does."""
        return (
            self.fixed.items() <= other.fixed.items()
            and all(
                other.fixed[variable] not in values
                if variable in other.fixed
                else values <= other.excluded.get(variable, frozenset())
                for variable, values in self.excluded.items()
            )
            and all(part in other.rest or f.holds(part, other.known) for part in self.rest)
        )

    @cached_property
    def known(self) -> dict[str, int]:
        """The fixed values, as a state has them."""
        return f.by_text(self.fixed)

    @cached_property
    def contexts(self) -> Mapping[_Context, Conjunction]:
        """The conjunction less what it asks of one variable, in each way that it can be read so.

        `V = 0 and W = 0` is also read as `V = 0 and V = W`, which lets equalities be found.
        """
        views = [(variable, self._without(variable)) for variable in (*self.fixed, *self.excluded)]
        for left, right in permutations(self.fixed, 2):
            if self.fixed[left] == self.fixed[right]:
                fixed = self._without(left)._without(right).fixed
                views.append(
                    (left, Conjunction(fixed, self.excluded, (*self.rest, f.Same(left, right))))
                )
        return {(variable, view._key()): view for variable, view in views}

    def _without(self, variable: Term) -> Conjunction:
        fixed = {v: value for v, value in self.fixed.items() if v != variable}
        return Conjunction(
            fixed, {v: out for v, out in self.excluded.items() if v != variable}, self.rest
        )

    def _key(self) -> frozenset[object]:
        rest = (frozenset((p.left, p.right)) if isinstance(p, f.Same) else p for p in self.rest)
        return frozenset((*self.fixed.items(), *self.excluded.items(), *rest))


def factorise(
    disjuncts: Sequence[Conjunction],
    new: Conjunction,
    variables: Variables,
    acceptable: Callable[[Conjunction], bool] = lambda _: True,
) -> list[Conjunction]:
    """The disjunction of `disjuncts` and `new`, with the paper's three merges applied to `new`.

    With the same context, `V = v` and `V != v` give the context alone; `V = v` for most values
    gives `V != u` for the others; and `V = v and W = v` for each value gives `V = W`. The last
    two also take in values that the domain may gain later, so they must be `acceptable`.
    """
    if any(other.covers(new) for other in disjuncts):
        return list(disjuncts)
    kept = [other for other in disjuncts if not new.covers(other)]
    for context, view in _shared_contexts(new, kept, variables):
        variable = context[0]
        group = [new, *(other for other in kept if context in other.contexts)]
        taken = {member.fixed[variable] for member in group if variable in member.fixed}
        exclusions = [member.excluded[variable] for member in group if variable in member.excluded]
        left_out = set(exclusions[0] if exclusions else variables.domains[variable.domain])
        left_out = left_out.intersection(*exclusions) - taken
        if not exclusions and len(left_out) >= len(taken):
            continue
        excluded = {**view.excluded, variable: frozenset(left_out)} if left_out else view.excluded
        merged = Conjunction(view.fixed, excluded, view.rest)
        if exclusions or acceptable(merged):
            others = [other for other in kept if context not in other.contexts]
            return factorise(others, merged, variables, acceptable)
    return [*kept, new]


def _shared_contexts(
    new: Conjunction, others: Sequence[Conjunction], variables: Variables
) -> list[tuple[_Context, Conjunction]]:
    """The new one's contexts that another has too, in an order that no hash decides."""
    order = list(variables.domain_of)
    near = (other for other in others if len(new.fixed.items() - other.fixed.items()) <= 2)
    shared = {context for other in near for context in new.contexts.keys() & other.contexts}
    views = [(context, new.contexts[context]) for context in shared]
    sound = [
        (context, view)
        for context, view in views
        if all(p.left.domain == p.right.domain for p in view.rest if isinstance(p, f.Same))
    ]
    return sorted(sound, key=lambda c: (order.index(c[0][0].text), [repr(p) for p in c[1].rest]))
