"""How long an operator takes or what it costs: a number, or a function that the problem gives."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping

from alp_ros.model.terms import Term, Value
from alp_ros.planning.pddl.effects import Drawn
from alp_ros.planning.pddl.operators import Operator
from alp_ros.planning.pddl.schemas import seconds_at
from alp_ros.planning.pddl.vocabulary import Values
from alp_ros.planning.space import rule_cost

_LEAST_SECONDS = 0.001
_MOST_COST = 10**8  # Fast Downward adds costs up in 32 bits

_Bound = Mapping[str, int]


class Amount:
    """The seconds of one try or, as a cost, the expected milliseconds with retries."""

    def __init__(self, operator: Operator, untimed: float | None, is_cost: bool) -> None:
        """`untimed` is None where no action was ever timed."""
        self._operator, self._untimed, self._is_cost = operator, untimed, is_cost
        self._case = case = operator.case
        self._drawn = case.drawn if is_cost else ()
        terms = [*case.duration_keys, *(key for drawn in self._drawn for key in drawn.keys)]
        words = {t: operator.word(t) for t in terms if not isinstance(t, Value)}
        self._words = {t: word for t, word in words.items() if word in operator.parameters}
        self.arguments = list(dict.fromkeys(self._words.values()))
        """The operator's parameters that it depends on."""

    def text(self, bound: _Bound) -> str:
        schema = self._case.schema
        if schema.name is None:
            return "0" if self._is_cost else f"{_LEAST_SECONDS}"
        drawn = [self._at_row(drawn, bound) for drawn in self._drawn]
        if schema.duration:
            seconds = seconds_at(schema, self._key(self._case.duration_keys, bound))
        elif self._untimed is not None:
            seconds = self._untimed
        else:
            seconds = max((rule_cost(each.rule) for each in drawn), default=1)
        seconds = max(seconds, _LEAST_SECONDS)
        if not self._is_cost:
            return f"{seconds:.3f}".rstrip("0").rstrip(".")
        chance = math.prod(each.chance for each in drawn)
        return str(round(min(1000 * seconds / chance, _MOST_COST)))

    def bindings(self, values: Values) -> list[_Bound]:
        """Every choice of its arguments for which the operator's tables have rows."""
        found: list[_Bound] = [{}]
        for drawn in self._drawn:
            if drawn.rule.table:
                found = [more for bound in found for more in self._rows(drawn, bound)]
        for word in self.arguments:
            choices = values[self._operator.parameters[word]]
            found = [
                {**bound, word: value}
                for bound in found
                for value in ([bound[word]] if word in bound else choices)
            ]
        return found

    def _rows(self, drawn: Drawn, bound: _Bound) -> Iterator[_Bound]:
        assert drawn.rule.table
        for key, row in drawn.rule.table.rows.items():
            pairs = zip(drawn.keys, key, strict=True)
            more = {self._words[t]: value for t, value in pairs if t in self._words} | dict(bound)
            if row.chance > 0 and self._key(drawn.keys, more) == key:
                yield more

    def _at_row(self, drawn: Drawn, bound: _Bound) -> Drawn:
        table = drawn.rule.table
        row = table.rows.get(self._key(drawn.keys, bound)) if table else None
        if row is None or not row.chance:
            return drawn
        rule = dataclasses.replace(drawn.rule, held=row.held, failed=row.failed, chance=row.chance)
        return Drawn(rule, row.chance, drawn.keys)

    def _key(self, terms: tuple[Term, ...], bound: _Bound) -> tuple[int, ...]:
        """A term that is no parameter of the operator has a fixed value."""
        fixed = self._operator.known.when.fixed
        return tuple(
            t.number
            if isinstance(t, Value)
            else bound[self._words[t]]
            if t in self._words
            else fixed[t]
            for t in terms
        )
