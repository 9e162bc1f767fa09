"""A domain in words, for a terminal."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence

from alp_ros.formats.text import printable
from alp_ros.model.arithmetic import Estimate
from alp_ros.model.densities import Categorical, Density, Mixture, Numeric, Vector
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Is, Not, Same
from alp_ros.model.names import call, split_call
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import Term
from alp_ros.model.variables import State, Variables
from alp_ros.report.numbers import PlainSpeller, number_facts, number_text
from alp_ros.report.rules import ActionText, Line, action_texts, condition

_WIDEST_COLUMN = 60  # one long cell should not push a whole column off the screen
_MOST_LISTED = 12
_MOST_NAMED = 6
_MOST_ROWS = 40  # of one table
_MOST_ELEMENTS = 6  # a longer vector is summed up


def describe(domain: Domain) -> str:
    """The values with their readings, the constraints, and the rules with their evidence."""
    variables, actions = domain.variables, action_texts(domain)
    sections = {
        "Variables": _variable_lines(variables),
        "State": state_lines(domain.initial, variables),
        "Readings (mean +- spread)": list(_reading_lines(domain)),
        "Constraints": [
            PlainSpeller(variables).formula(constraint) for constraint in domain.constraints
        ],
        "Rules": rule_lines(actions),
    }
    sure = " (brackets hold 95% intervals)"
    optional = {
        "Numbers": aligned(
            [[declaration(n, variables), number_facts(n, domain)] for n in variables.numbers]
        ),
        "Keep": [PlainSpeller(variables).formula(kept) for kept in domain.keep],
        "Tables": list(_table_lines(actions)),
        f"Durations{sure}": list(_duration_lines(actions)),
        "Forbidden": aligned(
            [[a.signature, f"where {a.forbidden}"] for a in actions if a.forbidden]
        ),
        "Ignored readings": [", ".join(domain.ignored)] if domain.ignored else [],
    }
    return paragraphs(sections | {heading: lines for heading, lines in optional.items() if lines})


def rule_lines(actions: Sequence[ActionText]) -> list[str]:
    """A line for each rule, for each of its other outcomes, and for what is only assumed."""
    rows = []
    for action in actions:
        if action.assumed:
            rows.append([action.signature, f"assumes {action.assumed}", "", "", "not tested"])
        if not action.rules:
            rows.append([action.signature, "changes nothing, as far as is known", "", "", ""])
        for rule in action.rules:
            rows += ([action.signature, *cells] for cells in _cells(rule, bool(action.assumed)))
    return aligned(rows)


def paragraphs(sections: Mapping[str, Sequence[str]]) -> str:
    """Indented lines under their headings, safe to print."""
    blocks = (
        "\n  ".join(_one_line(line) for line in (heading, *(lines or ["none"])))
        for heading, lines in sections.items()
    )
    return "\n\n".join(blocks)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of equal length as the lines of a table."""
    columns = [column for column in zip(*rows, strict=True) if any(column)]
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in columns]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "rule"), counted(7000, "rule")
    ('1 rule', '7,000 rules')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(items: Sequence[str], most: int = _MOST_NAMED) -> str:
    """
    >>> joined(["a"]), joined(["a", "b", "c"]), joined("abcde", most=3)
    ('a', 'a, b and c', 'a, b and 3 more')
    """
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]]) if items[1:] else items[0]


def declaration(variable: str, variables: Variables) -> str:
    """As a config declares it, such as `at(box)`."""
    return call(variable, variables.parameters.get(variable, ()))


def value_label(variable: str, value: int, variables: Variables) -> str:
    """A value's name or number where it stands alone, and so needs no quotes."""
    if variables.is_boolean(variables.domain_of_name(variable)):
        return "true" if value else "false"
    return variables.name_of(variable, value) or str(value)


def state_text(state: State, variables: Variables) -> str:
    def text(variable: str, value: int | None) -> str:
        if value is None or isinstance(value, float):
            return f"{variable} = {number_text(value)}"
        domain = variables.domain_of_name(variable) or ""
        return f"{variable} = {Speller(variables).value(domain, value)}"

    return ", ".join(map(text, state, state.values()))


def state_lines(state: State, variables: Variables) -> list[str]:
    """The plain variables, and then a short line for each family."""
    families: dict[str, dict[str, int | None]] = {}
    for variable, value in state.items():
        head = split_call(variable)[0]
        families.setdefault(head if head in variables.parameters else "", {})[variable] = value
    return [
        _family_text(head, members, variables) if head else state_text(members, variables)
        for head, members in families.items()
    ]


def is_vector(sensor: Sensor) -> bool:
    density = next(iter(sensor.known.values()), None)
    return isinstance(density.parts[0] if isinstance(density, Mixture) else density, Vector)


def key_text(sensor: Sensor, key: Key, variables: Variables) -> str:
    """The condition under which one of a sensor's densities applies."""
    speller = Speller(variables, sensor.parameters)
    return ", ".join(
        speller.formula(
            (item if entry else Not(item)) if isinstance(item, Same) else Is(item, entry)
        )
        for item, entry in zip(sensor.given, key, strict=True)
    )


def density_text(density: Density) -> str:
    """
    >>> from alp_ros.model.densities import Gaussian
    >>> density_text(Gaussian(1234.5678, 0.25))
    '1234.57 +- 0.25'
    """
    if isinstance(density, Mixture):
        parts = zip(density.shares, density.parts, strict=True)
        return " or ".join(f"{density_text(part)} ({share:.0%})" for share, part in parts)
    if isinstance(density, Categorical):
        likeliest = sorted(density.chances.items(), key=lambda item: -item[1])
        return ", ".join(f"{label} ({chance:.0%})" for label, chance in likeliest) or "any"
    if isinstance(density, Vector):
        return _vector_text(density)
    assert isinstance(density, Numeric)
    return number_text(Estimate(*density.moments))


def _one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")


def _vector_text(density: Vector) -> str:
    moments = [element.moments for element in density.elements]
    known = [(mean, sigma) for mean, sigma in moments if math.isfinite(mean + sigma)]
    if not known:
        return f"{counted(len(moments), 'element')}, none read"
    spread = statistics.median(sigma for _, sigma in known)
    if len(moments) <= _MOST_ELEMENTS:
        means = ", ".join("?" if math.isnan(mean) else f"{mean:.3g}" for mean, _ in moments)
        return f"[{means}] +- {spread:.2g}"
    low, high = min(known)[0], max(known)[0]
    return f"{counted(len(moments), 'element')} from {low:.3g} to {high:.3g}, +- {spread:.2g}"


def _family_text(head: str, members: State, variables: Variables) -> str:
    is_boolean = variables.is_boolean(variables.declared.get(head))
    listed = [v for v, value in members.items() if value or (value == 0 and not is_boolean)]
    shown = {variable: members[variable] for variable in listed[:_MOST_LISTED]}
    unknown = sum(value is None for value in members.values())
    rest = {
        "more true" if is_boolean else "more known": len(listed) - len(shown),
        "false": len(members) - len(listed) - unknown,
        "not known": unknown,
    }
    counts = ", ".join(f"{count:,} {what}" for what, count in rest.items() if count)
    summed_up = counts and f"{declaration(head, variables)}: {counts}"
    return "; ".join(filter(None, [state_text(shown, variables), summed_up]))


def _variable_lines(variables: Variables) -> list[str]:
    """With the domains that only supply arguments, which are the objects."""

    def values_text(domain: str) -> str:
        if variables.is_boolean(domain):
            return "true or false"
        values, speller = variables.domains[domain], Speller(variables)
        listed = ", ".join(speller.value(domain, value) for value in values[:_MOST_LISTED])
        more = ", ..." if len(values) > _MOST_LISTED else ""
        return f"{counted(len(values), 'value')} of {domain}: {listed or 'none yet'}{more}"

    rows = [[declaration(v, variables), values_text(d)] for v, d in variables.declared.items()]
    rows += ([declaration(name, variables), "a number"] for name in variables.numbers)
    objects = [domain for domain in variables.domains if domain not in variables.declared.values()]
    return aligned(rows + [["(objects)", values_text(domain)] for domain in objects])


def _reading_lines(domain: Domain) -> Iterator[str]:
    """A table for each group of sensors that depend on the same things."""
    groups: dict[tuple[Term | Same, ...], dict[str, Sensor]] = {}
    for name, sensor in domain.sensors.items():
        groups.setdefault(sensor.given, {})[name] = sensor
    for sensors in groups.values():
        first = next(iter(sensors.values()))
        rows = [
            [key_text(first, key, domain.variables)]
            + [
                f"{call(name, sensor.parameters)} {density_text(sensor.known[key])}"
                if key in sensor.known
                else ""
                for name, sensor in sensors.items()
            ]
            for key in sorted({key for sensor in sensors.values() for key in sensor.known})
        ]
        yield from aligned(rows)


def _cells(line: Line, assumes: bool = False) -> Iterator[list[str]]:
    evidence = f"held {line.held}, failed {line.failed}" if line.held or line.failed else ""
    chance = line.chance and f"chance {line.chance}"
    yield [condition(line, assumes=assumes), line.then and f"then {line.then}", chance, evidence]
    yield from (["", f"or {then}", f"chance {chance}", ""] for then, chance in line.others)


def _table_lines(actions: Sequence[ActionText]) -> Iterator[str]:
    for action in actions:
        for rule in (rule for rule in action.rules if rule.table):
            yield f"{rule.table}, for {action.signature}: {counted(len(rule.rows), 'row')}"
            rows = [cells for row in rule.rows[:_MOST_ROWS] for cells in _cells(row)]
            yield from _indented(aligned(rows), len(rule.rows))


def _duration_lines(actions: Sequence[ActionText]) -> Iterator[str]:
    timed = [action for action in actions if action.duration]
    for action, line in zip(
        timed, aligned([[a.signature, a.duration] for a in timed]), strict=True
    ):
        yield line
        rows = [[f"when {where}", time] for where, time in action.durations[:_MOST_ROWS]]
        yield from _indented(aligned(rows), len(action.durations))


def _indented(lines: list[str], rows: int) -> Iterator[str]:
    yield from (f"  {line}" for line in lines)
    if rows > _MOST_ROWS:
        yield f"  and {rows - _MOST_ROWS:,} more, which domain.yaml has"
