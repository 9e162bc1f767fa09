"""A number over the latest steps, against what the rules foretold."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from alp_ros.model.arithmetic import Compare
from alp_ros.model.domain import Domain
from alp_ros.model.formula import conjuncts
from alp_ros.report import drawing
from alp_ros.report.drawing import ALARM, FAINT, INK, MUTED, Plot, colour
from alp_ros.report.plot_time import time_axes
from alp_ros.report.relabelling import Floats
from alp_ros.report.run import Run
from alp_ros.report.text import counted
from alp_ros.report.tracks import SPREADS

_LOWER, _GAP = 0.3, 0.08  # as shares of the height


def plot_number(name: str, domain: Domain, run: Run) -> Plot:
    steps, readings, answers, foretold, spreads, wrong = np.array(run.numbers.tracks[name]).T
    misses = readings - foretold
    is_judged = np.isfinite(misses)
    axes = time_axes(run, 2.2 if is_judged.any() else 1.3, top=0.45)
    axes.set_xlim(steps[0] - 0.5, steps[-1] + 0.5)
    axes.plot(steps, answers, c=MUTED, lw=0.5, label="answered")
    axes.plot(steps, foretold, "o", mfc="none", mec=colour(0), mew=0.5, ms=3, label="foretold")
    for count, limit in enumerate(_limits(name, domain)):
        axes.axhline(limit, c=ALARM, lw=0.7, ls="--", label="_" * count + "keep")
    # A wild reading must not set the scale.
    axes.set_ylim(axes.get_ylim())
    axes.plot(steps, readings, ".", c=INK, ms=1.5, label="read")
    caption = f"Steps {steps[0]:,.0f} to {steps[-1]:,.0f}. "
    if is_judged.any():
        _draw_misses(axes, steps, misses, SPREADS * spreads)
        usual = np.median(np.abs(misses[is_judged]))
        caption += f"Half of the readings were within {usual:.2g} of what was foretold, "
        caption += f"with {counted(int(wrong.sum()), 'wrong step')}."
    else:
        caption += "There is no reading to check a prediction by."
    drawing.add_legend(axes, *axes.get_legend_handles_labels(), columns=4)
    return Plot(name, caption, drawing.to_svg(axes))


def _draw_misses(above: Axes, steps: Floats, misses: Floats, band: Floats) -> None:
    """In a strip that is taken from the bottom of the plot."""
    left, bottom, width, height = above.get_position().bounds
    taken = height * (_LOWER + _GAP)
    above.set_position((left, bottom + taken, width, height - taken))
    axes = above.figure.add_axes((left, bottom, width, height * _LOWER), sharex=above)
    above.tick_params(labelbottom=False)
    axes.tick_params(length=2, width=0.5)
    is_judged = np.isfinite(misses)
    reach = 1.3 * np.percentile(np.maximum(band, np.abs(misses))[is_judged], 90) or 1.0
    shown = np.clip(misses, -0.95 * reach, 0.95 * reach)
    axes.fill_between(
        steps[is_judged], -band[is_judged], band[is_judged], step="mid", color=FAINT, lw=0
    )
    is_outside = np.abs(misses) > band * (1 + 1e-9)
    for among, shade, size in ((~is_outside, INK, 1.5), (is_outside, ALARM, 3)):
        axes.plot(steps[among], shown[among], ".", c=shade, ms=size)
    axes.set(ylim=(-reach, reach), ylabel="miss")
    axes.yaxis.set_major_locator(MaxNLocator(2, symmetric=True))


def _limits(name: str, domain: Domain) -> Iterator[float]:
    """Those that `keep` sets on this number alone."""
    term = domain.variables.term(name)
    for part in (part for kept in domain.keep for part in conjuncts(kept)):
        if isinstance(part, Compare) and part.excess.children == [term]:
            yield -part.excess.constant / part.excess.factor(term)
