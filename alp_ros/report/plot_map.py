"""The learned places on a map, with their spreads, the doors and the path."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from alp_ros.model.domain import Domain
from alp_ros.report import drawing
from alp_ros.report.drawing import INK, MUTED, Plot, colour, literal
from alp_ros.report.places import Layout
from alp_ros.report.relabelling import Floats
from alp_ros.report.run import Run, bulk
from alp_ros.report.text import counted, value_label

_MOST_DOTS = 20_000
_PATH_STEPS_A_PLACE = 4
_SHORTEST_PATH, _LONGEST_PATH = 24, 300
_SPREADS = 2
_WIDTH, _MARGINS = 6.0, (0.65, 0.5, 0.15, 0.3)


def plot_map(layout: Layout, domain: Domain, run: Run) -> Plot:
    caption = (
        f"{counted(len(layout.places), 'value')} of {layout.variable}, each an ellipse of "
        f"{_SPREADS} standard deviations. A door is a move that the rules know."
    )
    if run.steps:
        caption += " Each dot is a reading."
    return Plot("Places", caption, drawing.to_svg(draw_map(layout, domain, run)))


def draw_map(layout: Layout, domain: Domain, run: Run) -> Axes:
    places = layout.places.values()
    centres = np.array([(place.x, place.y) for place in places])
    radii = _SPREADS * np.array([(place.sigma_x, place.sigma_y) for place in places])
    x, y = (
        np.concatenate(
            [centres[:, i] - radii[:, i], centres[:, i] + radii[:, i], bulk(run.readings[sensor])]
        )
        for i, sensor in enumerate((layout.x_sensor, layout.y_sensor))
    )
    axes = _framed(np.array([x.min(), y.min()]), np.array([x.max(), y.max()]))
    axes.set(xlabel=literal(layout.x_sensor, 40), ylabel=literal(layout.y_sensor, 40))
    is_crowded = len(centres) > drawing.MOST_COLOURED
    colours = drawing.value_colours(domain.variables.values(layout.variable))
    shades = [colours[value] for value in layout.places]
    ellipses = EllipseCollection(
        2 * radii[:, 0],
        2 * radii[:, 1],
        np.zeros(len(centres)),
        units="xy",
        offsets=centres,
        transOffset=axes.transData,  # the spelling that matplotlib 3.5 knows too
        facecolors=[to_rgba(shade, 0.13) for shade in shades],
        edgecolors=shades,
        linewidths=0.4 if is_crowded else 1.2,
        rasterized=len(centres) > drawing.MOST_VECTORS,
    )
    axes.add_collection(ellipses, autolim=False)
    legend = _draw_doors(axes, layout, 0.8 if is_crowded else 2.2)
    if run.steps:
        _draw_readings(axes, layout, run, colours)
        legend += _draw_path(axes, layout, run, is_crowded=is_crowded)
    here = domain.initial.get(layout.variable)
    names = domain.variables.names.get(domain.variables.domain_of[layout.variable], {})
    labelled = {here, *list(names)[: drawing.MOST_COLOURED]} if is_crowded else layout.places
    for value, place in layout.places.items():
        if value in labelled:
            fill, ink = (colours[value], "white") if value == here else ("white", INK)
            box = {"boxstyle": "round,pad=0.3", "fc": fill, "ec": colours[value], "lw": 1.2}
            text = literal(value_label(layout.variable, value, domain.variables))
            size = 10 if len(centres) <= 12 else 7
            font: Any = {"c": ink, "size": size, "weight": "bold" if value == here else "normal"}
            axes.text(place.x, place.y, text, ha="center", va="center", bbox=box, **font)
    if here is not None and here in layout.places:
        legend.append(Line2D([], [], c=colours[here], ls="", marker="s", ms=9, label="here now"))
    if legend:
        drawing.add_legend(axes, legend, [str(mark.get_label()) for mark in legend], columns=4)
    return axes


def _framed(low: Floats, high: Floats) -> Axes:
    """Axes of equal scale that hold these two corners."""
    middle = (low + high) / 2
    span = np.maximum(1.08 * (high - low), 1e-9 * (np.abs(middle).max() + 1e-9))
    left, bottom, right, top = _MARGINS
    width = _WIDTH - left - right
    height = float(np.clip(width * span[1] / span[0], 0.4 * width, width))
    half = np.array([width, height]) * max(span[0] / width, span[1] / height) / 2
    axes = drawing.new_axes(_WIDTH, height + bottom + top, _MARGINS)
    xlim, ylim = np.transpose([middle - half, middle + half])
    axes.set(xlim=xlim, ylim=ylim)
    return axes


def _draw_doors(axes: Axes, layout: Layout, width: float) -> list[Line2D]:
    at = {value: (place.x, place.y) for value, place in layout.places.items()}
    both_ways = [(at[a], at[b]) for a, b in layout.doors if a < b and (b, a) in layout.doors]
    one_way = np.array([(at[a], at[b]) for a, b in layout.doors if (b, a) not in layout.doors])
    legend = []
    if both_ways:
        axes.add_collection(LineCollection(both_ways, colors=INK, linewidths=width, zorder=2.5))
        legend.append(Line2D([], [], c=INK, lw=2.2, label="door"))
    if len(one_way):
        lines = LineCollection(list(one_way), colors=INK, linewidths=width / 2, zorder=2.5)
        axes.add_collection(lines)
        start, way = one_way[:, 0], one_way[:, 1] - one_way[:, 0]
        head: Any = {"headwidth": 9, "headlength": 10, "headaxislength": 8, "width": width / 2200}
        axes.quiver(*start.T, *(0.6 * way.T), angles="xy", scale_units="xy", scale=1, **head)
        legend.append(Line2D([], [], c=INK, lw=1.1, marker=">", label="one way"))
    return legend


def _draw_readings(axes: Axes, layout: Layout, run: Run, colours: Mapping[int, str]) -> None:
    sample = slice(None, None, run.steps // _MOST_DOTS + 1)
    x, y = run.readings[layout.x_sensor][sample], run.readings[layout.y_sensor][sample]
    values = run.states[layout.variable][sample].tolist()
    shades = np.array([colours.get(value, MUTED) for value in values])
    size = 1.2 if len(colours) > drawing.MOST_COLOURED else 3.4 if len(values) < 3_000 else 1.8
    for shade in np.unique(shades).tolist():
        (dots,) = axes.plot(x[shades == shade], y[shades == shade], "o", ms=size, mew=0, alpha=0.55)
        dots.set(c=shade, zorder=1.5)
        dots.set_rasterized(len(values) > drawing.MOST_VECTORS)


def _draw_path(axes: Axes, layout: Layout, run: Run, *, is_crowded: bool) -> list[Line2D]:
    """All of a short run, and the end of a long one, which would otherwise hide the map."""
    length = int(np.clip(_PATH_STEPS_A_PLACE * len(layout.places), _SHORTEST_PATH, _LONGEST_PATH))
    length = run.steps if run.steps <= 3 * _SHORTEST_PATH else min(length, run.steps)
    x, y = (run.readings[sensor][-length:] for sensor in (layout.x_sensor, layout.y_sensor))
    jumps = np.flatnonzero(run.first_looks[-length:])  # the robot did not drive to a first look
    path = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
    label = "path" if length == run.steps else f"path, last {length} steps"
    if is_crowded:
        return axes.plot(*path, c=colour(1), lw=1.2, zorder=2.6, label=label)
    return axes.plot(*path, c=MUTED, lw=0.8, alpha=0.8, zorder=2, label=label)
