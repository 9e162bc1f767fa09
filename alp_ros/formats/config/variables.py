"""Reading a config's domains, variables, names and initial state."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.config.vocabulary import Vocabulary, identifier
from alp_ros.formats.config.yaml_tree import Fields, Node, reads_as_number
from alp_ros.model.names import split_call
from alp_ros.model.variables import BOOL, NUMBER_WORD, Variables

_HIGHEST_VALUE = 2**31 - 2  # the next one must still fit a std_msgs/Int32


def read_variables(sections: Fields) -> Variables:
    domains, names, reserved = {}, {}, {}
    declarations = _some(sections["variables"])
    has_bool = _is_built_in(BOOL, sections)
    has_number = _is_built_in(NUMBER_WORD, sections)
    is_empty = (has_bool or has_number) and not sections["domains"].pairs()
    for key, node in [] if is_empty else _some(sections["domains"]):
        listed = node.fields(required=["values"], optional=["reserved"]) if node.is_mapping else {}
        domains[key.name()], names[key.name()] = _values(listed.get("values", node), key.name())
        if sum(map(len, domains.values())) > limits.VALUES:
            raise node.error(f"the domains have over the limit of {limits.VALUES:,} values in all")
        if "reserved" in listed:
            reserved[key.name()] = listed["reserved"].whole(0, _HIGHEST_VALUE)
    own = dict(domains)
    if has_bool:
        domains[BOOL] = (0, 1)
    declared, numbers, parameters, ground = dict[str, str](), list[str](), {}, 0
    for key, node in declarations:
        head, arguments = split_call(key.name())
        if identifier(key, head, "a variable") in (*declared, *numbers):
            raise key.error(f"there is already a variable called {head}; rename one of them")
        domain = node.choice([*domains, *[NUMBER_WORD] * has_number], "a domain")
        if domain not in domains:
            numbers.append(head)
        elif domains[domain]:
            declared[head] = domain
        else:
            remedy = f"give `{domain}: 1` to start from scratch"
            raise node.error(f"{key.name()} needs a value, but {domain} has none; {remedy}")
        if arguments:
            nodes = (dataclasses.replace(key, content=argument) for argument in arguments)
            parameters[head] = tuple(argument.choice(domains, "a domain") for argument in nodes)
            ground += math.prod(len(domains[each]) for each in parameters[head])
            if ground > limits.GROUND_VARIABLES:
                limit = f"the limit of {limits.GROUND_VARIABLES:,} variables"
                raise key.error(
                    f"{key.name()} is one for each choice of objects, which passes {limit}"
                )
    variables = Variables(domains, declared, {}, reserved, parameters, has_bool, {}, tuple(numbers))
    if "names" in sections:
        unnamed = Vocabulary(variables)
        for domain, node in sections["names"].by_choice(own, "a domain").items():
            _add_names(node, domain, names[domain], unnamed)
    variables = dataclasses.replace(variables, names={d: n for d, n in names.items() if n})
    return _with_learned_values(variables, sections.get("given_values"))


def _is_built_in(domain: str, sections: Fields) -> bool:
    """Whether a variable has it, and the config has no domain of its own by that name."""
    if any(key.name().casefold() == domain for key, _ in sections["domains"].pairs()):
        return False
    return any(n.text("a domain").casefold() == domain for _, n in sections["variables"].pairs())


def _with_learned_values(variables: Variables, section: Node | None) -> Variables:
    learned = {}
    for domain, node in section.by_choice(variables.domains, "a domain").items() if section else ():
        given = {item.whole() for item in node.items()}
        if others := tuple(value for value in variables.domains[domain] if value not in given):
            learned[domain] = others
    return dataclasses.replace(variables, learned=learned)


def read_initial(section: Node | None, vocabulary: Vocabulary) -> dict[str, Any]:
    variables = vocabulary.variables
    initial: dict[str, Any] = dict.fromkeys(variables.in_state)

    def value(name: str, node: Node) -> float:
        is_finite = name in variables.domain_of
        return vocabulary.value(node, variables.domain_of[name]) if is_finite else node.number()

    for key, node in section.pairs() if section and variables.parameters else ():
        # No parameter or variable is meant here, so each argument is a value, whatever its name.
        head, arguments = split_call(key.text())
        if len(domains := variables.parameters.get(head, ())) == len(arguments) > 0:
            values = vocabulary.key(dataclasses.replace(key, content=", ".join(arguments)), domains)
            name = variables.ground(head, domains, values)
        else:
            name = vocabulary.any_term(key).text
        if name not in initial or initial[name] is not None:
            raise key.error(f"{key.content!r} is given twice; keep one of them")
        if not node.is_null:
            initial[name] = value(name, node)
    if section and not variables.parameters:
        targets = vocabulary.targets(section).items()
        initial.update({v.name: value(v.name, n) for v, n in targets if not n.is_null})
    return initial


def check_value_name(
    name: str, domain: str, taken: Mapping[str, int], *, may_be_number: bool = False
) -> None:
    """Refuse a name that a goal could not tell from another value."""
    if not name.strip() or len(name) > limits.NAME_LENGTH or not name.isprintable():
        raise AlpError(f"a value's name needs 1 to {limits.NAME_LENGTH} printable characters")
    if reads_as_number(name) and not may_be_number:
        raise AlpError(f"{name!r} would be read as a value's number; put a letter in the name")
    if name in taken:
        raise AlpError(f"{name!r} already names {domain} {taken[name]}; choose another name")


def _some(node: Node) -> list[tuple[Node, Node]]:
    if not node.pairs():
        raise node.error(f"{node.label} is empty; give at least one")
    if len(node.pairs()) > limits.VARIABLES:
        raise node.error(f"{node.label} has over the limit of {limits.VARIABLES}; remove some")
    return node.pairs()


def _values(node: Node, domain: str) -> tuple[tuple[int, ...], dict[int, str]]:
    """A domain's values, and their names if it is a list of names."""
    if not node.is_list:
        return tuple(range(node.whole(1, limits.VALUES_IN_A_DOMAIN))), {}
    if len(items := node.items()) > limits.VALUES_IN_A_DOMAIN:
        raise node.error(f"a domain has at most {limits.VALUES_IN_A_DOMAIN} values")
    if not any(item.is_whole for item in items):
        taken: dict[str, int] = {}
        for value, item in enumerate(items):
            with item.blamed():
                check_value_name(item.name(), domain, taken)
            taken[item.name()] = value
        return tuple(taken.values()), dict(enumerate(taken))
    values: set[int] = set()
    for item in items:
        if not item.is_whole:
            raise item.expected(
                "only names, or only whole numbers (with their names under `names`)"
            )
        if (value := item.whole(0, _HIGHEST_VALUE)) in values:
            raise item.error(f"{node.label} lists {value} twice; keep one of them")
        values.add(value)
    return tuple(sorted(values)), {}


def _add_names(node: Node, domain: str, names: dict[int, str], unnamed: Vocabulary) -> None:
    taken = {name: value for value, name in names.items()}
    for key, name in node.pairs():
        if (value := unnamed.value(key, domain)) in names:
            raise key.error(f"{domain} {value} is named twice; keep one of the names")
        # An object may be called 7 after its tag, but a place may not: place 7 may yet be found.
        is_object = domain not in unnamed.variables.declared.values()
        with name.blamed():
            may_be_number = is_object or not name.name().strip().isdecimal()
            check_value_name(name.name(), domain, taken, may_be_number=may_be_number)
        names[value], taken[name.name()] = name.name(), value
