"""A variable's transition graph."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from alp_ros.model.domain import Domain
from alp_ros.report import drawing
from alp_ros.report.drawing import INK, MUTED, WIDTH, Plot, colour, literal
from alp_ros.report.places import Layout
from alp_ros.report.relabelling import Floats
from alp_ros.report.text import counted, declaration, value_label
from alp_ros.report.transitions import Graph, open_moves

_MOST_LABELLED = 36
_MOST_ARROWS = 40
_MOST_ON_A_CIRCLE = 10
_MOST_IN_WORDS = 6
_PIVOTS = 20
_MARGIN = 0.42  # inches, and so are the axes' units
_BEND = 0.16
_LEAST_GAP = 0.1  # as a share of the graph's size
_FLATTENING = 0.62

Positions = Mapping[int | None, Floats]


def plot_graph(variable: str, graph: Graph, domain: Domain, layout: Layout | None) -> Plot:
    """With no picture where there is no arrow to draw."""
    values, title = domain.variables.values(variable), declaration(variable, domain.variables)
    in_words = "".join(f" {move}." for move in open_moves(domain, variable)[:_MOST_IN_WORDS])
    if not graph:
        nothing = " No rule changes it."
        return Plot(title, f"{counted(len(values), 'value')}.{in_words or nothing}", "")
    if (points := _as_on_the_map(variable, domain, layout)) is None:
        is_small = len(values) <= _MOST_ON_A_CIRCLE
        points = _circle(len(values)) if is_small else _unfolded(values, graph)
    has_any = any(origin is None for origin, _ in graph)
    axes, at = _fitted(values, points, has_any=has_any)

    caption = f"{counted(len(values), 'value')} and {counted(len(graph), 'transition')}."
    if len(graph) <= _MOST_ARROWS and len(values) <= _MOST_LABELLED:
        _draw_arrows(axes, graph, at)
    else:
        caption += _draw_lines(axes, graph, at)
    if len(values) <= _MOST_LABELLED:
        colours = drawing.value_colours(values)
        for value, (x, y) in at.items():
            text = "any" if value is None else value_label(variable, value, domain.variables)
            edge = MUTED if value is None else colours[value]
            box = {"boxstyle": "round,pad=0.35", "fc": "white", "ec": edge, "lw": 1.5}
            size = 10 if len(values) <= _MOST_ON_A_CIRCLE else 8
            axes.text(x, y, literal(text, 12), ha="center", va="center", bbox=box, size=size)
    else:
        dots = axes.plot(*np.transpose(list(at.values())), "o", c=INK, ms=1.8, mew=0)
        dots[0].set_rasterized(len(values) > drawing.MOST_VECTORS)
    return Plot(title, caption + in_words, drawing.to_svg(axes))


def _as_on_the_map(variable: str, domain: Domain, layout: Layout | None) -> Floats | None:
    """None unless the values are places, and far enough apart for their labels."""
    values, domain_of = domain.variables.values(variable), domain.variables.declared
    if not layout or domain_of[layout.variable] != domain_of[variable]:
        return None
    if not 2 < len(values) <= len(layout.places):
        return None
    points = np.array([(layout.places[value].x, layout.places[value].y) for value in values])
    if len(values) <= _MOST_LABELLED:
        gaps = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(values), 1)]
        return points if gaps.min() > _LEAST_GAP * np.ptp(points, axis=0).max() else None
    return points


def _circle(count: int) -> Floats:
    angles = math.pi - np.arange(count) * math.tau / count
    return np.column_stack([np.cos(angles), _FLATTENING * np.sin(angles)]).round(9)


def _unfolded(values: Sequence[int], graph: Graph) -> Floats:
    """Pivot MDS: values that are few actions apart lie close, so a grid comes out as a grid."""
    from scipy.sparse import coo_matrix, csgraph  # slow to import, and seldom needed

    index = {value: position for position, value in enumerate(values)}
    pairs = [(index[origin], index[target]) for origin, target in graph if origin is not None]
    if len(pairs) < len(values) - 1:
        return _circle(len(values))
    links = coo_matrix((np.ones(len(pairs)), np.transpose(pairs)), shape=(len(values),) * 2)
    pivots = np.linspace(0, len(values) - 1, min(_PIVOTS, len(values))).astype(int)
    hops = csgraph.shortest_path(links.tocsr(), directed=False, indices=pivots).T
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    points: Floats = np.linalg.svd(centred, full_matrices=False)[0][:, :2]
    are_apart = len(np.unique(points.round(3), axis=0)) > 0.9 * len(values)
    return points if are_apart else _circle(len(values))


def _fitted(values: Sequence[int], points: Floats, *, has_any: bool) -> tuple[Axes, Positions]:
    """Axes that the points fill, with a place above them for the node `any`."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    width = WIDTH - 2 * _MARGIN - (1.2 if len(values) <= 2 else 0.2)
    scale = 1 / max(span[0] / width, span[1] / (0.95 * width), 1e-300)
    size = span * scale if span.any() else span
    height = max(size[1] + 2 * _MARGIN, 1.5) + (0.7 if has_any else 0)
    corner = np.array([WIDTH - size[0], height - size[1] - (0.7 if has_any else 0)]) / 2
    at: dict[int | None, Floats] = dict(zip(values, corner + (points - low) * scale, strict=True))
    if has_any:
        at[None] = np.array([WIDTH / 2 - 0.5, height - 0.25])
    axes = drawing.new_axes(WIDTH, height, (0, 0, 0, 0))
    axes.set(xlim=(0, WIDTH), ylim=(0, height))
    axes.set_axis_off()
    return axes, at


def _draw_arrows(axes: Axes, graph: Graph, at: Positions) -> None:
    for (origin, target), actions in graph.items():
        start, end = at[origin], at[target]
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            connectionstyle=f"arc3,rad={_BEND}",
            arrowstyle="-|>",
            mutation_scale=11,
            shrinkA=13,
            shrinkB=15,
            color=MUTED,
        )
        axes.add_artist(arrow)
        way = end - start
        x, y = (start + end) / 2 + _BEND / 2 * np.array([way[1], -way[0]])
        box = {"boxstyle": "square,pad=0.12", "fc": "white", "ec": "none"}
        axes.text(x, y, literal(", ".join(actions)), ha="center", va="center", size=9, bbox=box)


def _draw_lines(axes: Axes, graph: Graph, at: Positions) -> str:
    """Where labelled arrows would be a thicket, each action's half of a line has its colour."""
    halves: dict[str, list[Floats]] = {}
    for (origin, target), actions in graph.items():
        half = np.array([at[origin], (at[origin] + at[target]) / 2])
        halves.setdefault(actions[0], []).append(half)
    lines = []
    for index, segments in enumerate(halves.values()):
        # One broken line is far smaller in SVG than a path for each segment.
        gaps = np.full((len(segments), 1, 2), np.nan)
        x, y = np.concatenate([np.array(segments), gaps], axis=1).reshape(-1, 2).T
        lines += axes.plot(x, y, c=colour(index), lw=1.6 if len(at) <= _MOST_LABELLED else 0.9)
    if not 0 < len(halves) <= drawing.COLOURS:
        return ""
    names = [literal(action, 10) for action in halves]
    drawing.add_legend(axes, lines, names, columns=5, inside=True)
    return " A line leaves each value in the colour of the action that leads that way."
