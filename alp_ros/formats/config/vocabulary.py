"""Reading what refers to a config's variables, values and parameters."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping, Sequence

from alp_ros import limits
from alp_ros.errors import suggest
from alp_ros.formats.config.allowance import Allowance
from alp_ros.formats.config.yaml_tree import Node
from alp_ros.model.arithmetic import Amount
from alp_ros.model.formula import Formula
from alp_ros.model.names import call, split_call, unquoted
from alp_ros.model.parser import parse_formula, parse_sum
from alp_ros.model.resolver import Resolver
from alp_ros.model.spelling import IDENTIFIER, KEYWORDS
from alp_ros.model.terms import AFTER, NUMBER, After, Term, Value, Variable
from alp_ros.model.variables import Variables

_LONGEST_TERM = 2 * limits.PARAMETERS * limits.NAME_LENGTH


class Vocabulary:
    def __init__(self, variables: Variables, allowance: Allowance | None = None) -> None:
        self.variables = variables
        self._allowance = allowance or Allowance()
        self.parameters: Mapping[str, str] = {}
        self._values = {domain: set(values) for domain, values in variables.domains.items()}
        self._by_name = {
            domain: {name: value for value, name in variables.names.get(domain, {}).items()}
            for domain in variables.domains
        }
        # Parsing is slow, and rules repeat conditions.
        self._formulas: dict[tuple[object, ...], Formula] = {}

    @property
    def has_distances(self) -> bool:
        """False where nothing that it has read can be one."""
        texts = (str(key[0]) for key in self._formulas)
        return bool(self.variables.numbers) or any("distance" in text.lower() for text in texts)

    def within(self, parameters: Mapping[str, str]) -> Vocabulary:
        """The same, with these parameters too."""
        inner = copy.copy(self)
        inner.parameters = {**self.parameters, **parameters}
        return inner

    def new_parameters(self, node: Node | None) -> dict[str, str]:
        """A declaration such as `{b: box}`."""
        parameters = {}
        if node and len(node.pairs()) > limits.PARAMETERS:
            raise node.error(f"the limit is {limits.PARAMETERS} parameters; remove some")
        for key, domain in node.pairs() if node else ():
            name = identifier(key, key.name(), "a parameter")
            if self.variables.declares(name) or name in self.parameters:
                what = "parameter" if name in self.parameters else "variable"
                raise key.error(f"{name!r} is already a {what}; give this parameter another name")
            parameters[name] = domain.choice(self.variables.domains, "a domain")
        return parameters

    def formula(self, node: Node) -> Formula:
        text = node.text("a formula, such as `variable = 1`")
        if (key := (text, *self.parameters.items())) not in self._formulas:
            self._allowance.use(len(text), node)
            with node.blamed():
                self._formulas[key] = parse_formula(text, self.variables, self.parameters)
        return self._formulas[key]

    def term(self, node: Node) -> Term:
        """A parameter, a variable or a term such as `at(b)`, which is not a number."""
        if (term := self.any_term(node)).domain == NUMBER:
            raise node.error(f"{node.text()} is a number, which cannot be used here")
        return term

    def amount(self, node: Node, action: str | None) -> Amount:
        """What an effect of the action sets a number to, with or without its spreads."""
        spreads = ("spread", "relative_spread")
        is_long = node.is_mapping
        fields = node.fields(required=["value"], optional=spreads) if is_long else {"value": node}
        text = fields["value"].text("a number or a sum, such as `battery - 1`")
        self._allowance.use(len(text), node)
        with fields["value"].blamed():
            value = parse_sum(text, self.variables, self.parameters, action)
        for field in (fields[key] for key in spreads if key in fields):
            if not 0 <= field.number() <= limits.LARGEST_NUMBER:
                raise field.expected("a standard deviation, which is not negative")
        return Amount(value, *(fields[key].number() if key in fields else 0.0 for key in spreads))

    def any_term(self, node: Node) -> Term:
        text = node.text("a variable")
        if "(" not in text and text not in self.parameters:
            text = node.choice([*self.variables.declared, *self.variables.numbers], "a variable")
        with node.blamed():
            return Resolver(self.variables, self.parameters).term(text)

    def value(self, node: Node, domain: str) -> int:
        """A value by its number or its name."""
        text, named = node.text("a value"), self._by_name[domain]
        if text in named:
            return named[text]
        if node.is_whole and (value := node.whole()) in self._values[domain]:
            return value
        if self.variables.is_boolean(domain):
            return int(node.truth())
        hint = suggest(text, [*named, *self.parameters, *map(str, self.variables.domains[domain])])
        what = "a parameter, nor a value" if self.parameters else "a value"
        raise node.error(f"{text[: limits.NAME_LENGTH]!r} is not {what} of {domain}; {hint}")

    def numbered(self, node: Node, domain: str) -> int:
        """The same, but where an object is named 7 and another is number 7, it is the other."""
        if node.is_whole and node.text().isdecimal() and node.whole() in self._values[domain]:
            return node.whole()
        return self.value(node, domain)

    def value_or_term(self, node: Node, domain: str) -> Term:
        """What an effect sets. A value's name hides a variable's, unless that is in brackets."""
        text = node.text("a value")
        if text in self._by_name[domain] and text not in self.parameters:
            return Value(self._by_name[domain][text], domain)
        while text.startswith("(") and text.endswith(")"):
            text = text[1:-1]
        bare = text.removesuffix(AFTER)
        if not Resolver(self.variables, self.parameters).is_term(bare):
            return Value(self.value(node, domain), domain)
        if (term := self.term(dataclasses.replace(node, content=bare))).domain != domain:
            found = f"{text} is one of {term.domain}"
            raise node.error(f"{node.label} needs a value of {domain}, but {found}")
        return After(term) if text != bare and isinstance(term, Variable) else term

    def key(self, node: Node, domains: Sequence[str]) -> tuple[int, ...]:
        """A value of each domain, in a list or joined by commas."""
        entries = node.items()
        if not node.is_list:
            if len(node.text()) > _LONGEST_TERM:
                raise node.expected("a shorter key")
            texts = split_call(f"key({node.text()})")[1]
            self._allowance.use(len(texts), node)
            entries = [dataclasses.replace(node, content=unquoted(t), quoted=True) for t in texts]
        if len(entries) != len(domains):
            raise node.expected(f"a value of each of {call('', domains) or '()'}, joined by commas")
        return tuple(map(self.value, entries, domains))

    def targets(self, node: Node) -> dict[Variable, Node]:
        """A mapping whose keys are variables."""
        if not self.variables.parameters:
            named = node.by_choice(self.variables.members, "a variable")
            return {self.variables.term(name): value for name, value in named.items()}
        found = {}
        for key, value in node.pairs():
            if not isinstance(term := self.any_term(key), Variable):
                raise key.error(f"{term} is a parameter, and only a variable can be set")
            if term in found:
                raise key.error(f"{key.content!r} is given twice; keep one of them")
            found[term] = value
        return found


def identifier(node: Node, name: str, what: str) -> str:
    if not IDENTIFIER.fullmatch(name) or name.lower() in KEYWORDS:
        remedy = "use letters, digits and _, start with a letter, and avoid words such as `and`"
        raise node.error(f"{name!r} cannot stand for {what} in a formula; {remedy}")
    return name
