"""Formulas and rules built from the names of their terms, as in `flat.equal("robot", "pack")`."""

from alp_ros.model import formula as f
from alp_ros.model.resolver import Resolver
from alp_ros.model.rules import Rule, Table
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import After, TableValue, Value
from alp_ros.model.variables import Variables

LOOKED_UP = object()
"""In an effect, the value that the rule's table gives."""


class ByName:
    def __init__(self, variables, **parameters):
        self._resolver = Resolver(variables, parameters)

    def term(self, text, domain=None):
        if text is LOOKED_UP:
            return TableValue(domain)
        if not isinstance(text, str):
            return Value(text, domain)
        return After(self.term(text[:-1])) if text.endswith("'") else self._resolver.term(text)

    def terms(self, *texts):
        return tuple(map(self.term, texts))

    def equal(self, left, right):
        """The right side is a term's name or a value's number."""
        if isinstance(right, str):
            return f.Same(self.term(left), self.term(right))
        return f.Is(self.term(left), right)

    def effect(self, then):
        return {self.term(name): self.term(to, self.term(name).domain) for name, to in then.items()}

    def rule(self, when, then, *evidence, **more):
        return Rule(when, self.effect(then), *evidence, **more)

    def table(self, name, keys, rows):
        return Table(name, self.terms(*keys), rows)


def to_text(formula):
    """With numbers for all values."""
    return Speller(Variables({}, {})).formula(formula)


flat = ByName(Variables({}, {"robot": "room", "pack": "room", "loaded": "load"}))
store_room = ByName(
    Variables(
        {"box": tuple(range(100))},
        {"robot": "place", "load": "weight", "at": "place", "held": "bool", "lamp": "bool"},
        parameters={"at": ("box",), "held": ("box",)},
    ),
    to="place",
    b="box",
)
