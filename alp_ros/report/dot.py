"""The transition graphs in Graphviz's DOT language."""

from __future__ import annotations

from alp_ros.formats.text import printable
from alp_ros.model.domain import Domain
from alp_ros.report.text import declaration, value_label
from alp_ros.report.transitions import open_moves, transitions


def to_dot(domain: Domain) -> str:
    """A cluster for each variable or family. Users' text appears in labels alone."""
    lines = ["digraph transitions {", "  node [shape=ellipse];"]
    for index, variable in enumerate(domain.variables.declared):
        graph = transitions(domain, variable)
        title = "; ".join([declaration(variable, domain.variables), *open_moves(domain, variable)])
        lines += [f"  subgraph cluster_{index} {{", f"    label={_quoted(title)};"]
        for value in domain.variables.values(variable):
            label = _quoted(value_label(variable, value, domain.variables))
            style = ", peripheries=2" if value == domain.initial.get(variable) else ""
            lines.append(f"    {_node(index, value)} [label={label}{style}];")
        if any(origin is None for origin, _ in graph):
            lines.append(f'    {_node(index, None)} [label="any", style=dashed];')
        for (origin, target), actions in graph.items():
            label = _quoted(", ".join(actions))
            lines.append(f"    {_node(index, origin)} -> {_node(index, target)} [label={label}];")
        lines.append("  }")
    return "\n".join([*lines, "}\n"])


def _node(variable_index: int, value: int | None) -> str:
    return f"v{variable_index}_{'any' if value is None else value}"


def _quoted(text: str) -> str:
    r"""Graphviz expands backslash codes and HTML entities even inside quotes.

    >>> print(_quoted('say "\\N" &amp;'))
    "say \"\\N\" &amp;amp;"
    """
    escaped = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{escaped}"'
