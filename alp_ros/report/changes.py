"""What a learned domain has that its prior had not, and the reverse."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from alp_ros.model.densities import Density, Numeric
from alp_ros.model.domain import Domain
from alp_ros.model.formula import conjuncts
from alp_ros.model.rules import Rule
from alp_ros.model.variables import Variables
from alp_ros.report.numbers import PlainSpeller
from alp_ros.report.rules import rule_line, sentence, signature
from alp_ros.report.text import declaration, density_text, key_text, value_label
from alp_ros.report.transitions import Graph, transitions

_NOTABLE_SHIFT = 0.5  # in spreads
_NOTABLE_RATIO = 1.5


def changes(prior: Domain, learned: Domain, graphs: Mapping[str, Graph]) -> dict[str, list[str]]:
    """Lines under their headings. `graphs` holds the learned domain's transitions."""
    names = learned.variables
    old_graphs = {variable: transitions(prior, variable) for variable in graphs}
    sections = {
        "New values": _values_only_in(learned, prior, names),
        "Values merged or retired": _values_only_in(prior, learned, names),
        "New actions": (action for action in learned.actions if action not in prior.actions),
        "New transitions": _edges_only_in(graphs, old_graphs, names),
        "Transitions that are gone": _edges_only_in(old_graphs, graphs, names),
        "Prior rules that were rewritten or dropped": _rules_only_in(prior, learned, names),
        "New constraints": _constraints_only_in(learned, prior, names),
        "Constraints that were weakened or dropped": _constraints_only_in(prior, learned, names),
        "Densities that moved": _moved_densities(prior, learned),
    }
    return {heading: lines for heading, found in sections.items() if (lines := list(found))}


def _values_only_in(one: Domain, other: Domain, names: Variables) -> Iterator[str]:
    for domain, values in one.variables.domains.items():
        for value in sorted(set(values) - set(other.variables.domains[domain])):
            name = names.names.get(domain, {}).get(value)
            yield f"{domain} {value} ({name})" if name else f"{domain} {value}"


def _edges_only_in(
    one: Mapping[str, Graph], other: Mapping[str, Graph], names: Variables
) -> Iterator[str]:
    for variable, graph in one.items():
        for (origin, target), actions in graph.items():
            known = other[variable].get((origin, target), []) + other[variable].get(
                (None, target), []
            )
            if only := [action for action in actions if action not in known]:
                start = "any" if origin is None else value_label(variable, origin, names)
                end = value_label(variable, target, names)
                yield f"{declaration(variable, names)}: {start} → {end} by {', '.join(only)}"


def _rules_only_in(one: Domain, other: Domain, names: Variables) -> Iterator[str]:
    def meaning(rule: Rule) -> tuple[object, object]:
        return frozenset(conjuncts(rule.when)), frozenset(rule.then.items())

    for action, rules in one.actions.items():
        now = other.actions.get(action, ())
        kept = {meaning(rule) for whole in now for rule in (whole, *whole.by_row())}
        speller = PlainSpeller(names, one.parameters.get(action, {}))
        for rule in rules:
            if meaning(rule) not in kept:
                yield f"{signature(action, one)}: {sentence(rule_line(rule, speller))}"


def _constraints_only_in(one: Domain, other: Domain, names: Variables) -> Iterator[str]:
    kept = set(other.constraints)
    return (PlainSpeller(names).formula(c) for c in one.constraints if c not in kept)


def _moved_densities(prior: Domain, learned: Domain) -> Iterator[str]:
    for name, sensor in learned.sensors.items():
        for key, old in prior.sensors[name].known.items():
            if key in sensor.known and _has_moved(old, new := sensor.known[key]):
                where = key_text(sensor, key, learned.variables)
                yield f"{name} where {where}: {density_text(old)} → {density_text(new)}"


def _has_moved(old: Density, new: Density) -> bool:
    if not isinstance(old, Numeric) or not isinstance(new, Numeric):
        return density_text(old) != density_text(new)
    (old_mean, old_sigma), (mean, sigma) = old.moments, new.moments
    shift, ratio = abs(old.offset(mean, old_mean)) / old_sigma, sigma / old_sigma
    return shift > _NOTABLE_SHIFT or max(ratio, 1 / ratio) > _NOTABLE_RATIO
