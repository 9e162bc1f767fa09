"""From terms and values as people spell them to those that formulas and rules hold."""

from __future__ import annotations

import json
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.model.names import call, split_call, unquoted
from alp_ros.model.spelling import IDENTIFIER
from alp_ros.model.terms import Parameter, Term, Value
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

    def is_term(self, text: str) -> bool:
        return text in self.parameters or split_call(text)[0] in self.variables.declared

    def term(self, text: str) -> Term:
        if text in self.parameters:
            return Parameter(text, self.parameters[text])
        if text.count("(") > limits.FORMULA_DEPTH:
            raise AlpError(f"a term is limited to {limits.FORMULA_DEPTH} pairs of brackets")
        head, arguments = split_call(text)
        if head not in self.variables.declared:
            what = "a variable or a parameter" if self.parameters else "a variable"
            hint = suggest(head, [*self.variables.declared, *self.parameters])
            raise AlpError(f"{head[: limits.NAME_LENGTH]!r} is not {what}; {hint}")
        domains = self.variables.parameters.get(head, ())
        signature = call(head, domains)
        if len(arguments) != len(domains):
            needed = f"{len(domains) or 'no'} argument{'' if len(domains) == 1 else 's'}"
            raise AlpError(f"{signature} takes {needed}, but has {len(arguments)} here")
        pairs = zip(arguments, domains, strict=True)
        resolved = (self._argument(argument, domain, signature) for argument, domain in pairs)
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

    def _argument(self, text: str, domain: str, signature: str) -> Term:
        if self.is_term(text):
            if (term := self.term(text)).domain == domain:
                return term
            if self.variables.value_of(domain, text) is None:
                found = f"{text} is one of {term.domain}"
                raise AlpError(f"{signature} needs a value of {domain} here, but {found}")
        return Value(self.value(text, domain, of=domain), domain)
