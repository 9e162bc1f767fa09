"""What will hold after a case's changes, said in terms of the state before them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, linear
from alp_ros.model.terms import (
    After,
    Expression,
    Parameter,
    Term,
    Value,
    Variable,
    find,
    rewritten,
    substituted,
)
from alp_ros.planning.pddl.comparisons import canonical, either, parts_of, with_parts
from alp_ros.planning.pddl.counters import Counter
from alp_ros.planning.pddl.knowledge import Knowledge
from alp_ros.planning.pddl.schemas import equality

_MOST_OBJECTS = 12  # that are written out, where a change reaches them all


class UncountableError(Exception):
    """One change reaches too many objects for a counter to follow it."""

    def __init__(self, counter: Counter | None) -> None:
        """With None, it is a part of `keep`."""
        self.counter = counter


class Regression:
    """Like `Knowledge`, it raises `UndecidedError` where the case must be cut in two."""

    def __init__(
        self, known: Knowledge, after: Mapping[Variable, Term], domains: Mapping[str, Sequence[int]]
    ) -> None:
        self._known, self._domains = known, domains
        # Where one fact is both added and deleted, it is true.
        self._after = dict(sorted(after.items(), key=lambda c: c[1] != Value(1, c[0].domain)))

    def count(self, counter: Counter) -> dict[Variable, Term]:
        """The counter's changes, which from now on are among the case's."""
        if not self._touches(counter.condition):
            return {}
        unknowns = [counter.each, *find(Parameter, counter.number)]
        before, after = counter.condition, self._regressed(counter.condition)
        steps: dict[Variable, int] = {}
        for (_, *arguments), step in self._steps(counter, before, after, unknowns):
            same = (n for n in steps if all(map(self._known.decide, n.arguments, arguments)))
            number = next(same, counter.number.rebuilt(arguments))
            steps[number] = steps.get(number, 0) + step
        changes: dict[Variable, Term] = {n: linear([(1, n)], k) for n, k in steps.items() if k}
        self._after.update(changes)
        return changes

    def keeps(self, formula: f.Formula) -> bool:
        """Whether it holds afterwards, given that it held before. A parameter is for all values."""
        if not self._touches(formula):
            return True
        if unknowns := find(Parameter, formula):
            both = (self._simplified(x) for x in (formula, self._regressed(formula)))
            choices = self._choices(None, next(both), next(both), unknowns)
            return all(self._keeps(formula, {unknowns[0]: choice}) for choice in choices)
        return self._keeps(formula, {})

    def _keeps(self, formula: f.Formula, chosen: Mapping[Term, Term]) -> bool:
        """What is chosen is read before the changes, so it is put in last."""

        def given(part: f.Formula) -> f.Formula:
            return self._simplified(substituted(part, chosen))

        def unless_safer(part: f.Formula) -> f.Formula:
            before, after = given(part), given(self._regressed(part))
            if isinstance(before, Compare) and isinstance(after, Compare):
                rise = before.right.constant - after.right.constant
                if after.left == before.left and (rise > 0) == (">" in before.sign):
                    return before
            return after

        is_no_worse = with_parts(formula, unless_safer) == given(formula) != f.FALSE
        return is_no_worse or self._decide(given(self._regressed(formula)))

    def _touches(self, formula: f.Formula) -> bool:
        names = {variable.name for variable in find(Variable, formula)}
        return any(target.name in names for target in self._after)

    def _regressed(self, formula: f.Formula) -> f.Formula:
        changed = {target.name for target in self._after}

        def marked(node: Expression) -> Term | None:
            if isinstance(node, Variable) and node.name in changed:
                return After(node.rebuilt([rewritten(a, marked) for a in node.arguments]))
            return None

        return with_parts(formula, lambda part: self._resolved(rewritten(part, marked)))

    def _resolved(self, part: f.Formula) -> f.Formula:
        innermost = (term for term in find(After, part) if not find(After, term.variable))
        if (term := next(innermost, None)) is None:
            return canonical(part)
        found = self._resolved(substituted(part, {term: term.variable}))
        for target, to in reversed(self._after.items()):
            if target.name == term.variable.name:
                is_same = f.all_of(map(equality, target.arguments, term.variable.arguments))
                new = substituted(to, {target: term.variable})
                changed = self._resolved(substituted(part, {term: new}))
                found = either(self._simplified(is_same), changed, found)
        return found

    def _steps(
        self, counter: Counter, before: f.Formula, after: f.Formula, unknowns: Sequence[Parameter]
    ) -> Iterator[tuple[tuple[Term, ...], int]]:
        """Each choice of the unknowns for which the condition turns true (1) or false (-1)."""
        before, after = self._simplified(before), self._simplified(after)
        if before == after:
            return
        if not unknowns:
            if step := self._decide(after) - self._decide(before):
                yield (), step
            return
        for choice in self._choices(counter, before, after, unknowns):
            both = (substituted(formula, {unknowns[0]: choice}) for formula in (before, after))
            for rest, step in self._steps(counter, next(both), next(both), unknowns[1:]):
                yield (choice, *rest), step

    def _choices(
        self,
        counter: Counter | None,
        before: f.Formula,
        after: f.Formula,
        unknowns: Sequence[Parameter],
    ) -> list[Term]:
        """The different terms that the first unknown is equated with, if no others matter."""
        unknown = unknowns[0]
        equated = {
            atom: other
            for atom in (*f.atoms(before), *f.atoms(after))
            for side, other in (atom.children, atom.children[::-1])
            if side == unknown and set(unknowns).isdisjoint(find(Parameter, other))
        }
        elsewhere = (
            with_parts(x, lambda p: f.FALSE if p in equated else p) for x in (before, after)
        )
        if next(elsewhere) != next(elsewhere):
            if len(values := self._domains[unknown.domain]) > _MOST_OBJECTS:
                raise UncountableError(counter)
            return [Value(value, unknown.domain) for value in values]
        choices: list[Term] = []
        for term in equated.values():
            if not any(self._known.decide(term, other) for other in choices):
                choices.append(term)
        return choices

    def _simplified(self, formula: f.Formula) -> f.Formula:
        return with_parts(formula, self._known.simplified)

    def _decide(self, formula: f.Formula) -> bool:
        for part in parts_of(formula := self._simplified(formula)):
            raise self._known.question(part)
        return formula == f.TRUE
