"""From terms and values as people spell them to those that formulas and rules hold."""

from __future__ import annotations

import json
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.model.formula import Bound
from alp_ros.model.names import call, split_call, unquoted
from alp_ros.model.spelling import IDENTIFIER
from alp_ros.model.terms import NUMBER, Parameter, Term, Value
from alp_ros.model.variables import Variables


@dataclass(frozen=True)
class Resolver:
    """A word is a parameter, else a variable, else a value. A quoted one is always a value.

    >>> boxes = Variables({"box": (0,), "place": (0, 1)}, {"at": "place"}, {"box": {0: "red"}},
    ...                   parameters={"at": ("box",)})
    >>> Resolver(boxes, {}).term("at(red)")
    Variable(name='at', domain='place', arguments=(Value(number=0, domain='box'),))
    """

    variables: Variables
    parameters: Mapping[str, str]
    bound: Mapping[str, str] = field(default_factory=dict)
    """The domain of each name that a quantifier has introduced."""

    def is_term(self, text: str) -> bool:
        is_local = text in self.parameters or text in self.bound
        return is_local or self.variables.declares(split_call(text)[0])

    def term(self, text: str) -> Term:
        if text in self.bound:
            return Bound(text, self.bound[text])
        if text in self.parameters:
            return Parameter(text, self.parameters[text])
        if text.count("(") > limits.FORMULA_DEPTH:
            raise AlpError(f"a term is limited to {limits.FORMULA_DEPTH} pairs of brackets")
        head, arguments = split_call(text)
        if not self.variables.declares(head):
            what = "a variable or a parameter" if self.parameters else "a variable"
            hint = suggest(head, [*self.variables.members, *self.parameters, *self.bound])
            raise AlpError(f"{head[: limits.NAME_LENGTH]!r} is not {what}; {hint}")
        domains = self.variables.parameters.get(head, ())
        signature = call(head, domains)
        if len(arguments) != len(domains):
            needed = f"{len(domains) or 'no'} argument{'' if len(domains) == 1 else 's'}"
            raise AlpError(f"{signature} takes {needed}, but has {len(arguments)} here")
        pairs = zip(arguments, domains, strict=True)
        resolved = (self.argument(argument, domain, signature) for argument, domain in pairs)
        return self.variables.apply(head, resolved)

    def value(self, text: str, domain: str, of: str) -> int:
        """A value of the domain, by its name or its number. Messages call the domain `of`."""
        values, value = self.variables.domains[domain], self.variables.value_of(domain, text)
        if value is not None and value in values[(at := bisect_left(values, value)) : at + 1]:
            return value
        names = self.variables.names.get(domain, {}).values()
        spelled = [
            n if IDENTIFIER.fullmatch(n) else json.dumps(n, ensure_ascii=False) for n in names
        ]
        numbers = ["true", "false"] if self.variables.is_boolean(domain) else map(str, values)
        plain = {name: variable.domain for name, variable in self.variables.plain.items()}
        peers = [v for v, d in {**self.parameters, **plain}.items() if d == domain and v != of]
        word = unquoted(text)[: limits.NAME_LENGTH]
        what = f"a parameter, nor a value of {of}" if self.parameters else f"a value of {of}"
        raise AlpError(f"{word!r} is not {what}; {suggest(word, [*peers, *spelled, *numbers])}")

    def argument(self, text: str, domain: str, signature: str) -> Term:
        if self.is_term(text):
            if (term := self.term(text)).domain == domain:
                return term
            if self.variables.value_of(domain, text) is None:
                found = f"{text} is {kind_of(term)}"
                raise AlpError(f"{signature} needs a value of {domain} here, but {found}")
        return Value(self.value(text, domain, of=domain), domain)


def kind_of(term: Term) -> str:
    """For a message."""
    return "a number" if term.domain == NUMBER else f"one of {term.domain}"
