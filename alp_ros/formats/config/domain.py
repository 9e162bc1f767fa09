"""Reading a config's variables, constraints and rules."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.model.domain import Domain
from alp_ros.model.formula import IDENTIFIER, KEYWORDS, Formula, value_text
from alp_ros.model.optimiser import TooHardError
from alp_ros.model.parser import parse_formula
from alp_ros.model.rules import Rule
from alp_ros.model.solver import find_assignment, find_conflict
from alp_ros.model.variables import Variables

_HIGHEST_VALUE = 2**31 - 2  # the next one must still fit a std_msgs/Int32


class Vocabulary:
    """Reads what refers to the variables and their values."""

    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self._values = {domain: set(values) for domain, values in variables.domains.items()}
        self._by_name = {
            domain: {name: value for value, name in variables.names.get(domain, {}).items()}
            for domain in variables.domains
        }
        self._formulas: dict[str, Formula] = {}  # parsing is slow, and rules repeat conditions

    def formula(self, node: Node) -> Formula:
        text = node.text("a formula, such as `variable = 1`")
        if text not in self._formulas:
            with node.blamed():
                self._formulas[text] = parse_formula(text, self.variables)
        return self._formulas[text]

    def value(self, node: Node, domain: str) -> int:
        """A value by its number or its name."""
        text, named = node.text("a value"), self._by_name[domain]
        if text in named:
            return named[text]
        if node.is_whole and (value := node.whole()) in self._values[domain]:
            return value
        hint = suggest(text, [*named, *map(str, self.variables.domains[domain])])
        raise node.error(f"{text[: limits.NAME_LENGTH]!r} is not a value of {domain}; {hint}")

    def assignment(self, node: Node, *, partial: bool = False) -> dict[str, int]:
        domain_of = self.variables.domain_of
        return {
            variable: self.value(value, domain_of[variable])
            for variable, value in node.by_choice(domain_of, "a variable").items()
            if not (partial and value.is_null)
        }


def read_variables(sections: Fields) -> Variables:
    domains, reserved = {}, {}
    for key, node in _some(sections["domains"]):
        listed = node.fields(required=["values"], optional=["reserved"]) if node.is_mapping else {}
        domains[key.name()] = _values(listed.get("values", node))
        if "reserved" in listed:
            reserved[key.name()] = listed["reserved"].whole(0, _HIGHEST_VALUE)
    domain_of = {
        _variable_name(key): node.choice(domains, "a domain")
        for key, node in _some(sections["variables"])
    }
    variables = Variables(domains, domain_of, reserved=reserved)
    if "names" not in sections:
        return variables
    return dataclasses.replace(variables, names=_names(sections["names"], variables))


def read_domain(sections: Fields, vocabulary: Vocabulary) -> Domain:
    """All of the domain but its sensors."""
    variables = vocabulary.variables
    initial: dict[str, int | None] = dict.fromkeys(variables.domain_of)
    if "initial" in sections:
        initial.update(vocabulary.assignment(sections["initial"], partial=True))
    listed = sections["constraints"].items() if "constraints" in sections else []
    constraints = tuple(vocabulary.formula(node) for node in listed)
    if listed:
        with listed[0].blamed():
            _check_satisfiable(constraints, variables)
    actions = {
        action: _rules(action, nodes, constraints, vocabulary)
        for action, nodes in _actions(sections.get("actions")).items()
    }
    banned = (
        sections["forbidden"].by_choice(actions, "an action") if "forbidden" in sections else {}
    )
    forbidden = {action: vocabulary.formula(node) for action, node in banned.items()}
    return Domain(variables, initial, constraints, actions, forbidden=forbidden)


def check_value_name(name: str, domain: str, taken: Mapping[str, int]) -> None:
    """Refuse a name that a goal could not tell from another value."""
    if not name.strip() or len(name) > limits.NAME_LENGTH or not name.isprintable():
        raise AlpError(f"a value's name needs 1 to {limits.NAME_LENGTH} printable characters")
    if Node(name, origin="", line=0).is_whole or name.strip().isdecimal():
        raise AlpError(f"{name!r} would be read as a value's number; put a letter in the name")
    if name in taken:
        raise AlpError(f"{name!r} already names {domain} {taken[name]}; choose another name")


def _check_satisfiable(constraints: tuple[Formula, ...], variables: Variables) -> None:
    remedy = "correct or remove one of them"
    try:
        state = find_assignment(constraints, variables, most_branches=limits.SOLVER_BRANCHES)
    except TooHardError:
        limit = f"the limit of {limits.SOLVER_BRANCHES} tries"
        raise AlpError(f"no state was found to meet the constraints in {limit}; {remedy}") from None
    if state is None:
        raise AlpError(f"no state meets all the constraints; {remedy}")


def _some(node: Node) -> list[tuple[Node, Node]]:
    if not node.pairs():
        raise node.error(f"{node.label} is empty; give at least one")
    if len(node.pairs()) > limits.VARIABLES:
        raise node.error(f"{node.label} has over the limit of {limits.VARIABLES}; remove some")
    return node.pairs()


def _values(node: Node) -> tuple[int, ...]:
    if not node.is_list:
        return tuple(range(node.whole(1, limits.VALUES_IN_A_DOMAIN)))
    if not 1 <= len(node.items()) <= limits.VALUES_IN_A_DOMAIN:
        raise node.error(f"a domain has from 1 to {limits.VALUES_IN_A_DOMAIN} values")
    values: set[int] = set()
    for item in node.items():
        if not item.is_whole:
            raise item.expected("whole numbers (their names go under `names`)")
        if (value := item.whole(0, _HIGHEST_VALUE)) in values:
            raise item.error(f"{node.label} lists {value} twice; keep one of them")
        values.add(value)
    return tuple(sorted(values))


def _variable_name(key: Node) -> str:
    name = key.name()
    if not IDENTIFIER.fullmatch(name) or name.lower() in KEYWORDS:
        remedy = "use letters, digits and _, start with a letter, and avoid words such as `and`"
        raise key.error(f"{name!r} cannot stand for a variable in a formula; {remedy}")
    return name


def _names(section: Node, variables: Variables) -> dict[str, dict[int, str]]:
    unnamed = Vocabulary(variables)
    names: dict[str, dict[int, str]] = {}
    for domain, node in section.by_choice(variables.domains, "a domain").items():
        taken: dict[str, int] = {}
        for key, name in node.pairs():
            value = unnamed.value(key, domain)
            if value in names.setdefault(domain, {}):
                raise key.error(f"{domain} {value} is named twice; keep one of the names")
            with name.blamed():
                check_value_name(name.name(), domain, taken)
            names[domain][value], taken[name.name()] = name.name(), value
    return names


def _actions(section: Node | None) -> dict[str, list[Node]]:
    """Each action's rules. A list of names stands for actions with none."""
    if section is None:
        return {}
    if section.is_mapping:
        actions = {key.name(): node.items() for key, node in section.pairs()}
    else:
        actions = {item.name(): [] for item in section.items()}
    if len(actions) > limits.ACTIONS:
        raise section.error(f"there are {len(actions)} actions; the limit is {limits.ACTIONS}")
    return actions


def _rules(
    action: str, nodes: list[Node], constraints: tuple[Formula, ...], vocabulary: Vocabulary
) -> tuple[Rule, ...]:
    rules = tuple(_rule(node, vocabulary) for node in nodes)
    variables = vocabulary.variables
    if conflict := find_conflict(rules, constraints, variables):
        first, second = nodes[conflict.first], nodes[conflict.second]
        state = ", ".join(f"{v} = {value_text(v, n, variables)}" for v, n in conflict.state.items())
        raise second.error(
            f"this rule of {action} and the one on line {first.line} give {conflict.variable} "
            f"different values in the state {state}; narrow the `when` of one of them"
        )
    return rules


def _rule(node: Node, vocabulary: Vocabulary) -> Rule:
    rule = dataclasses.replace(node, label="a rule")
    fields = rule.fields(required=["when", "then"], optional=["held", "failed"])
    when = vocabulary.formula(fields["when"])
    held, failed = (fields[key].whole() if key in fields else 0 for key in ("held", "failed"))
    return Rule(when, vocabulary.assignment(fields["then"]), held, failed)
