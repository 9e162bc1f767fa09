"""What the conditions of a case say of its terms."""

from __future__ import annotations

from alp_ros.model import formula as f
from alp_ros.model.simplify import Term
from alp_ros.model.terms import split_call
from alp_ros.planning.pddl.schemas import Schema, equality, is_boolean


class UndecidedError(Exception):
    """The case must be cut in two before its effect can be written."""

    def __init__(self, yes: f.Formula, no: f.Formula) -> None:
        self.answers = yes, no


class Knowledge:
    def __init__(self, when: Term, schema: Schema) -> None:
        self.when, self._schema = when, schema
        self._equal_to: dict[str, str] = {}
        for part in when.rest:
            if isinstance(part, f.Same):
                pair = {self._root(part.left), self._root(part.right)}
                kept = min(pair, key=self._rank)
                self._equal_to.update(dict.fromkeys(pair - {kept}, kept))
        negated = (part.operand for part in when.rest if isinstance(part, f.Not))
        self.unequal = [(p.left, p.right) for p in negated if isinstance(p, f.Same)]
        self._apart = {equality(self.value(a), self.value(b)) for a, b in self.unequal}
        self._apart.update(
            equality(self.value(term), v) for term, values in when.excluded.items() for v in values
        )

    @property
    def is_possible(self) -> bool:
        return f.TRUE not in self._apart

    def value(self, term: int | str) -> int | str:
        """Its value if that is fixed, or else the term that stands for all that equal it."""
        if isinstance(term, int) or term.isdecimal():
            return int(term)
        return self.when.fixed.get(term, self._root(term))

    def are_equal(self, one: int | str, other: int | str) -> bool | None:
        question = equality(self.value(one), self.value(other))
        if question == f.TRUE:
            return True
        apart = question == f.FALSE or question in self._apart
        return False if apart or self._leads_away(one, other) else None

    def decide(self, one: int | str, other: int | str) -> bool:
        """Whether they are equal. Raises `UndecidedError` where the conditions do not say."""
        if (answer := self.are_equal(one, other)) is not None:
            return answer
        sides = [v if isinstance(v := self.value(side), int) else side for side in (one, other)]
        yes = equality(*sides)
        if isinstance(yes, f.Is) and is_boolean(self._schema.variables, yes.variable):
            raise UndecidedError(yes, f.Is(yes.variable, 1 - yes.value))
        raise UndecidedError(yes, f.Not(yes))

    def _rank(self, term: str) -> tuple[bool, int, str]:
        """Equal terms go by the name of a parameter, or else of the first variable declared."""
        order = list(self._schema.variables.declared)
        return term not in self._schema.parameters, order.index(split_call(term)[0]), term

    def _root(self, term: str) -> str:
        while term in self._equal_to:
            term = self._equal_to[term]
        return term

    def _leads_away(self, old: int | str, new: int | str) -> bool:
        """Whether `new` is looked up by `old` in a table where no row leads to its own key."""
        name, keys = split_call(str(new))
        table = self._schema.tables.get(name)
        return table is not None and any(
            self.value(key) == self.value(old)
            and all(row.value != cell[position] for cell, row in table.rows.items())
            for position, key in enumerate(keys)
        )
