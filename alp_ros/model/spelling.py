"""Expressions as text that parses back to them, with values by their names."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import DURATION, Amount, Compare, Count, Distance, Seconds, Sum
from alp_ros.model.names import call, quoted
from alp_ros.model.terms import AFTER, After, Term, Value, Variable
from alp_ros.model.variables import Variables

KEYWORDS = frozenset({"not", "and", "or", "implies", "true", "false"})
IDENTIFIER = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True)
class Speller:
    """
    >>> rooms = Variables({"room": (0, 1)}, {"robot": "room"}, {"room": {1: "living room"}})
    >>> Speller(rooms).formula(f.Not(f.Is(rooms.term("robot"), 1)))
    'robot != "living room"'
    """

    variables: Variables
    parameters: Mapping[str, str] = field(default_factory=dict)
    """Those in scope. A value with the name of one is put in quotes."""

    def within(self, parameters: Mapping[str, str]) -> Speller:
        return Speller(self.variables, {**self.parameters, **parameters})

    def formula(self, formula: f.Formula) -> str:
        def joined(word: str, operands: Iterable[f.Formula]) -> str:
            return word.join(self._inside(part, f.And, f.Or, f.Implies) for part in operands)

        match formula:
            case f.Is(term, value) if self.variables.is_boolean(term.domain):
                return self.term(term) if value else f"not {self.term(term)}"
            case f.Atom():
                return " = ".join(map(self.term, formula.children))
            case f.Not(f.Atom() as atom):
                return " != ".join(map(self.term, atom.children))
            case Compare(left, sign, right):
                return f"{self.term(left)} {sign} {self.term(right)}"
            case f.Quantifier():
                return self._quantified("exists" if formula.deciding else "forall", formula)
            case f.Not(operand):
                return f"not {self._inside(operand, Compare, f.Not, f.And, f.Or, f.Implies)}"
            case f.And(operands):
                return joined(" and ", operands) or "true"
            case f.Or(operands):
                return joined(" or ", operands) or "false"
        assert isinstance(formula, f.Implies)
        return f"{self._inside(formula.premise, f.Implies)} -> {self.formula(formula.conclusion)}"

    def term(self, term: Term) -> str:
        match term:
            case Value(number, domain):
                return self.value(domain, number)
            case After(variable):
                return self.term(variable) + AFTER
            case Variable(name, _, arguments):
                return call(name, map(self._argument, arguments))
            case Count():
                return self._quantified("count", term)
            case Distance():
                return call("distance", map(self._argument, term.children))
            case Seconds():
                return DURATION
            case Amount(value):
                return self.term(value)
            case Sum():
                return self._sum(term)
        return term.text

    def value(self, domain: str, value: int) -> str:
        """Its name, quoted if need be, or else its number."""
        if self.variables.is_boolean(domain):
            return "true" if value else "false"
        if (name := self.variables.names.get(domain, {}).get(value)) is None:
            return str(value)
        is_plain = IDENTIFIER.fullmatch(name) and name.lower() not in KEYWORDS
        return name if is_plain and not self._is_taken(name) else _in_quotes(name)

    def context(self, terms: Iterable[Term], values: Iterable[int]) -> str:
        """That each term has its value."""
        return " and ".join(map(self.formula, map(f.Is, terms, values)))

    def _quantified(self, word: str, node: f.Quantifier | Count) -> str:
        name, domain = node.each.name, node.each.domain
        condition = self.within({name: domain}).formula(node.condition)
        values = domain if IDENTIFIER.fullmatch(domain) else _in_quotes(domain)
        return f"{word}({name} in {values}, {condition})"

    def _sum(self, total: Sum) -> str:
        """The constant follows the first term, as in `battery - 0.4 - 0.8 * distance(a, b)`."""
        pieces = [
            (factor, ("" if abs(factor) == 1 else f"{numeral(abs(factor))} * ") + self.term(term))
            for factor, term in total.parts
        ]
        if total.constant or not pieces:
            is_second = len(pieces) > 1 and not isinstance(total.parts[1][1], Variable)
            constant = total.constant, numeral(abs(total.constant))
            pieces.insert(1 if is_second else len(pieces), constant)
        text = "".join(f" {'-' if factor < 0 else '+'} {piece}" for factor, piece in pieces)
        return text[3:] if text[1] == "+" else f"-{text[3:]}"

    def _inside(self, operand: f.Formula, *looser: type) -> str:
        is_bracketed = isinstance(operand, looser) and operand not in (f.TRUE, f.FALSE)
        return f"({self.formula(operand)})" if is_bracketed else self.formula(operand)

    def _argument(self, term: Term) -> str:
        if not isinstance(term, Value):
            return self.term(term)
        if (name := self.variables.names.get(term.domain, {}).get(term.number)) is None:
            return term.text
        return _in_quotes(name) if self._is_taken(name) else quoted(name)

    def _is_taken(self, name: str) -> bool:
        return self.variables.declares(name) or name in self.parameters


def numeral(number: float) -> str:
    """The shortest that reads back as the same number.

    >>> numeral(15.0), numeral(0.25), numeral(4e-07)
    ('15', '0.25', '4e-07')
    """
    return repr(float(number)).removesuffix(".0")


def _in_quotes(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)
