"""A domain in words, for a terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from alp_ros.formats.text import printable
from alp_ros.model.densities import Categorical, Density, Mixture, Numeric
from alp_ros.model.domain import Domain
from alp_ros.model.formula import TRUE, Same, to_text, value_text
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.variables import State, Variables

_WIDEST_COLUMN = 60  # one long cell should not push a whole column off the screen
_MOST_VALUES_LISTED = 12
_MOST_PLACES = 9


def describe(domain: Domain) -> str:
    """The values with their readings, the constraints, and the rules with their evidence."""
    variables = domain.variables
    sections = {
        "Variables": aligned([[v, _values_text(v, variables)] for v in variables.domain_of]),
        "State": [state_text(domain.initial, variables)],
        "Readings (mean +- spread)": list(_reading_lines(domain)),
        "Constraints": [to_text(constraint, variables) for constraint in domain.constraints],
        "Rules": _rule_lines(domain),
    }
    if domain.forbidden:
        rows = [[a, f"where {to_text(f, variables)}"] for a, f in domain.forbidden.items()]
        sections["Forbidden"] = aligned(rows)
    return paragraphs(sections)


def paragraphs(sections: Mapping[str, Sequence[str]]) -> str:
    """Indented lines under their headings, safe to print."""
    blocks = (
        "\n  ".join(_one_line(line) for line in (heading, *(lines or ["none"])))
        for heading, lines in sections.items()
    )
    return "\n\n".join(blocks)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of equal length as the lines of a table."""
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "rule"), counted(7000, "rule")
    ('1 rule', '7,000 rules')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def value_label(variable: str, value: int, variables: Variables) -> str:
    """A value's name or number where it stands alone, and so needs no quotes."""
    return variables.name_of(variable, value) or str(value)


def state_text(state: State, variables: Variables) -> str:
    return ", ".join(
        f"{variable} = {'?' if value is None else value_text(variable, value, variables)}"
        for variable, value in state.items()
    )


def effect_text(rule: Rule, variables: Variables) -> str:
    return state_text(rule.values, variables) or "no change"


def key_text(sensor: Sensor, key: Key, variables: Variables) -> str:
    """The condition under which one of a sensor's densities applies."""
    return ", ".join(
        f"{item.left} {'=' if entry else '!='} {item.right}"
        if isinstance(item, Same)
        else state_text({item: entry}, variables)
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
    assert isinstance(density, Numeric)
    mean, sigma = density.moments
    places = max(1 - math.floor(math.log10(sigma)), 0)  # two digits of the spread
    if places > _MOST_PLACES or abs(mean) + sigma > 10**_MOST_PLACES:
        return f"{mean:.6g} +- {sigma:.2g}"
    return f"{round(mean, places) + 0.0:.{places}f} +- {sigma:.{places}f}"


def _one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")


def _values_text(variable: str, variables: Variables) -> str:
    values = variables.values(variable)
    listed = [value_text(variable, value, variables) for value in values[:_MOST_VALUES_LISTED]]
    more = ", ..." if len(values) > len(listed) else ""
    total = counted(len(values), "value")
    return f"{total} of {variables.domain_of[variable]}: {', '.join(listed)}{more}"


def _reading_lines(domain: Domain) -> Iterator[str]:
    """A table for each group of sensors that depend on the same things."""
    groups: dict[tuple[str | Same, ...], dict[str, Sensor]] = {}
    for name, sensor in domain.sensors.items():
        groups.setdefault(sensor.given, {})[name] = sensor
    for sensors in groups.values():
        first = next(iter(sensors.values()))
        rows = [
            [key_text(first, key, domain.variables)]
            + [
                f"{name} {density_text(sensor.known[key])}" if key in sensor.known else ""
                for name, sensor in sensors.items()
            ]
            for key in sorted({key for sensor in sensors.values() for key in sensor.known})
        ]
        yield from aligned(rows)


def _rule_lines(domain: Domain) -> list[str]:
    variables, rows = domain.variables, []
    for action, rules in domain.actions.items():
        if not rules:
            rows.append([action, "changes nothing, as far as is known", "", ""])
        for rule in rules:
            evidence = f"held {rule.held}, failed {rule.failed}" if rule.held or rule.failed else ""
            when = "always" if rule.when == TRUE else f"when {to_text(rule.when, variables)}"
            rows.append([action, when, f"then {effect_text(rule, variables)}", evidence])
    return aligned(rows)
