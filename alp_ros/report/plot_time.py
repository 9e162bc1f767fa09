"""The run over time: the states as they were answered, and how well the rules predicted them."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from alp_ros.model.domain import Domain
from alp_ros.report import drawing
from alp_ros.report.drawing import ALARM, FAINT, INK, MUTED, Plot, colour, literal
from alp_ros.report.relabelling import STRAY, UNKNOWN, Floats, Integers
from alp_ros.report.run import Flags, Run
from alp_ros.report.text import counted, value_label

_WIDTH, _LEFT = 6.8, 0.95
_COLUMNS = 900  # steps that share one of these are drawn as one
_MOST_ROWS_LABELLED = 14
_WINDOWS = 15
_SHORTEST_WINDOW = 20
_EXTRA_ROWS = {UNKNOWN: "not known", STRAY: "stray"}


def plot_states(variable: str, domain: Domain, run: Run) -> Plot:
    column = run.states[variable]
    values, name = (
        domain.variables.values(variable),
        domain.variables.domain_of_name(variable) or "",
    )
    # Beside many values, an extra row is repeated so that it is thick enough to see.
    thickness = len(values) // _MOST_ROWS_LABELLED + 1
    extra = [row for row in (STRAY, UNKNOWN) if row in column]
    rows = [*(row for row in extra for _ in range(thickness)), *values]
    is_labelled = len(rows) <= _MOST_ROWS_LABELLED
    axes = time_axes(run, 0.19 * len(rows) + 0.25 if is_labelled else 2.6)
    _draw_states(axes, column, rows)

    is_first = variable == next(v for v in run.states if domain.variables.domain_of_name(v) == name)
    found = [(step, v) for step, v in run.discoveries[name] if is_first or column[step] == v]
    steps, heights = [step for step, _ in found], np.searchsorted(rows, [v for _, v in found])
    size = 4 if len(found) <= drawing.MOST_COLOURED else 1.5
    axes.plot(steps, heights, "D", ms=size, mfc="white", mec=INK, mew=size / 5, clip_on=False)
    surprises = sorted([*run.surprises.get(variable, []), *run.surprises.get(None, [])])
    _draw_surprises(axes, surprises, run.steps)

    ticks = {rows.index(row) + (thickness - 1) / 2: _EXTRA_ROWS[row] for row in extra}
    for row in range(len(rows) - len(values), len(rows), 1 if is_labelled else len(rows) // 8 + 1):
        if is_labelled or not extra or rows[row] != values[0]:
            ticks[row] = literal(value_label(variable, rows[row], domain.variables), 11)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(-0.6, len(rows) - 0.4)
    return Plot(variable, f"{counted(len(surprises), 'surprise')}.", drawing.to_svg(axes))


def plot_accuracy(run: Run) -> Plot | None:
    if not run.judged.any():
        return None
    window = max(run.steps // _WINDOWS, _SHORTEST_WINDOW)
    axes = time_axes(run, 1.5, top=0.35)
    for among, shade, name in (
        (run.judged, colour(0), "all steps"),
        (run.changed, colour(1), "steps that changed the state"),
    ):
        axes.plot(*_rolling_share(run.right, among, window), c=shade, lw=1.2, label=name)
    drawing.add_legend(axes, *axes.get_legend_handles_labels(), columns=2)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylim(-0.02, 1.02)
    axes.grid(axis="y", color=FAINT, lw=0.5)
    caption = (
        f"How often the rules predicted the state that the learner then answered, over the "
        f"{window:,} steps before. It is not a check against ground truth."
    )
    return Plot("Prediction accuracy", caption, drawing.to_svg(axes))


def time_axes(run: Run, height: float, top: float = 0.2) -> Axes:
    axes = drawing.new_axes(_WIDTH, height + top + 0.3, (_LEFT, 0.3, 0.3, top))
    axes.tick_params(length=2, width=0.5)
    axes.set_xlim(-0.5, run.steps - 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return axes


def _draw_states(axes: Axes, column: Integers, rows: list[int]) -> None:
    """A bitmap whose cells are the darker the more of their steps were spent at the value."""
    width, height = min(len(column), _COLUMNS), min(len(rows), _COLUMNS // 6)
    line_of = np.searchsorted(rows, column) * height // len(rows)
    visits = np.zeros((height, width))
    np.add.at(visits, (line_of, np.arange(len(column)) * width // len(column)), 1)
    shown = [rows[line * len(rows) // height] for line in range(height)]
    for line in range(1, height):
        if shown[line] == shown[line - 1]:
            visits[line] += visits[line - 1]
    colours = drawing.value_colours([row for row in rows if row >= 0])
    pixels = np.repeat(
        to_rgba_array([colours.get(v, MUTED) for v in shown])[:, None], width, axis=1
    )
    pixels[..., 3] = np.where(visits, 0.25 + 0.75 * visits / visits.max(axis=0), 0)
    extent = (-0.5, len(column) - 0.5, -0.5, len(rows) - 0.5)
    axes.imshow(pixels, origin="lower", extent=extent, aspect="auto", interpolation="none")
    if len(rows) <= _MOST_ROWS_LABELLED:
        axes.hlines(np.arange(len(rows)) - 0.5, *extent[:2], color="white", lw=1.5)


def _draw_surprises(axes: Axes, steps: list[int], total: int) -> None:
    """Ticks above the plot, and where they would run together, bars of their rate."""
    above: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    inch = 1 / (axes.bbox.height / axes.figure.dpi)
    if len(steps) <= _COLUMNS // 4:
        axes.plot(steps, [1 + 0.09 * inch] * len(steps), "|", c=ALARM, ms=6, mew=0.7, **above)
    else:
        counts, edges = np.histogram(steps, _COLUMNS // 6, (0, total))
        heights = 1 + inch * (0.02 + 0.16 * counts / counts.max())
        axes.stairs(heights, edges, baseline=1 + 0.02 * inch, fill=True, color=ALARM, **above)


def _rolling_share(right: Flags, among: Flags, window: int) -> tuple[Integers, Floats]:
    ends = np.unique(np.linspace(1, len(among), _COLUMNS // 3).astype(np.int64))
    starts = np.maximum(ends - window, 0)
    hits, tries = (np.concatenate([[0], np.cumsum(flags)]) for flags in (right & among, among))
    tried = tries[ends] - tries[starts]
    return ends[tried > 0] - 1, (hits[ends] - hits[starts])[tried > 0] / tried[tried > 0]
