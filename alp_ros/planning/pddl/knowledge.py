"""What the conditions of a case say of its terms."""

from __future__ import annotations

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare
from alp_ros.model.simplify import Conjunction
from alp_ros.model.terms import NUMBER, Expression, Term, Value, Variable, rewritten
from alp_ros.planning.pddl.comparisons import canonical, settled
from alp_ros.planning.pddl.schemas import Schema, equality, is_boolean


class UndecidedError(Exception):
    """The case must be cut in two before its effect can be written."""

    def __init__(self, yes: f.Formula, no: f.Formula) -> None:
        self.answers = yes, no


class Knowledge:
    def __init__(self, when: Conjunction, schema: Schema) -> None:
        self.when, self._schema = when, schema
        self._ranks: dict[Term, int] = {
            p: n for n, p in enumerate(schema.parameters, -len(schema.parameters))
        }
        self._equal_to: dict[Term, Term] = {}
        for part in when.rest:
            if isinstance(part, f.Same):
                pair = {self._root(part.left), self._root(part.right)}
                kept = min(pair, key=self._rank)
                self._equal_to.update(dict.fromkeys(pair - {kept}, kept))
        negated = (part.operand for part in when.rest if isinstance(part, f.Not))
        self.unequal = [(p.left, p.right) for p in negated if isinstance(p, f.Same)]
        self._apart = {equality(self.value(a), self.value(b)) for a, b in self.unequal}
        self._apart.update(
            equality(self.value(term), Value(number, term.domain))
            for term, numbers in when.excluded.items()
            for number in numbers
        )
        self._compared = [self._by_values(p) for p in when.rest if isinstance(p, Compare)]

    @property
    def is_possible(self) -> bool:
        numbers = (settled(part, self._compared[:n]) for n, part in enumerate(self._compared))
        return f.TRUE not in self._apart and f.FALSE not in numbers

    def value(self, term: Term) -> Term:
        """Its value if that is fixed, or else the term that stands for all that equal it."""
        if (number := self.when.fixed.get(term)) is not None:
            return Value(number, term.domain)
        return self._root(term)

    def are_equal(self, one: Term, other: Term) -> bool | None:
        question = equality(self.value(one), self.value(other))
        if question == f.TRUE:
            return True
        apart = question == f.FALSE or question in self._apart
        return False if apart or self._leads_away(one, other) else None

    def decide(self, one: Term, other: Term) -> bool:
        """Whether they are equal. Raises `UndecidedError` where the conditions do not say."""
        if (answer := self.are_equal(one, other)) is not None:
            return answer
        raise self.question(f.Same(one, other))

    def simplified(self, part: f.Formula) -> f.Formula:
        """An atom or a comparison of numbers, as true or false where the conditions say."""
        if not isinstance(part, f.Atom):
            answer = settled(self._by_values(part), self._compared)
            return answer if answer in (f.TRUE, f.FALSE) else canonical(part)
        if (are_equal := self.are_equal(*part.children)) is None:
            return equality(*part.children)
        return f.TRUE if are_equal else f.FALSE

    def question(self, part: f.Formula) -> UndecidedError:
        """That cuts the case in two by an atom or a comparison of numbers."""
        if isinstance(part, Compare):
            return UndecidedError(part, part.opposite())
        assert isinstance(part, f.Atom)
        sides = [v if isinstance(v := self.value(side), Value) else side for side in part.children]
        yes = equality(*sides)
        if isinstance(yes, f.Is) and is_boolean(self._schema.variables, yes.term):
            return UndecidedError(yes, f.Is(yes.term, 1 - yes.value))
        return UndecidedError(yes, f.Not(yes))

    def _by_values(self, compare: f.Formula) -> f.Formula:
        def value(node: Expression) -> Term | None:
            return self.value(node) if isinstance(node, Term) and node.domain != NUMBER else None

        return canonical(rewritten(compare, value))

    def _rank(self, term: Term) -> tuple[int, str]:
        """Equal terms go by the name of a parameter, or else of the first variable declared."""
        if isinstance(term, Variable):
            return list(self._schema.variables.declared).index(term.name), term.text
        return self._ranks[term], ""

    def _root(self, term: Term) -> Term:
        while term in self._equal_to:
            term = self._equal_to[term]
        return term

    def _leads_away(self, old: Term, new: Term) -> bool:
        """Whether `new` is looked up by `old` in a table where no row leads to its own key."""
        if not isinstance(new, Variable) or (table := self._schema.tables.get(new.name)) is None:
            return False
        return any(
            self.value(key) == self.value(old)
            and all(row.value != cell[position] for cell, row in table.rows.items())
            for position, key in enumerate(new.arguments)
        )
