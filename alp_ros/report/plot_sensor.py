"""A sensor's densities over the histogram of its readings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from alp_ros.model.densities import (
    Beta,
    Categorical,
    Circular,
    Density,
    Gamma,
    Mixture,
    Numeric,
    Vector,
)
from alp_ros.model.domain import Domain
from alp_ros.model.sensor import Key, Sensor
from alp_ros.report import drawing
from alp_ros.report.drawing import FAINT, INK, WIDTH, Plot, colour, literal
from alp_ros.report.relabelling import Floats
from alp_ros.report.run import Run, bulk
from alp_ros.report.text import counted, is_vector, key_text

_POINTS = 400
_SPREADS = 4
_MOST_CURVES = 30
_MOST_LABELS = 12
_MOST_DOTTED = 24  # elements of a vector
_MOST_IN_A_LEGEND = 9
_SUPPORT = {Beta: (0.0, 1.0), Gamma: (0.0, np.inf), Circular: (-np.pi, np.pi)}


def plot_sensor(name: str, domain: Domain, run: Run) -> Plot | None:
    """None where there is neither a density nor a reading, and for a number, which has its own."""
    sensor = domain.sensors[name]
    if sensor.number:
        return None
    if sensor.family == "categorical":
        return _plot_labels(name, sensor, domain, run)
    if is_vector(sensor) or run.samples[name].vectors:
        return _plot_vectors(name, sensor, domain, run)
    readings = np.array(run.samples[name].numbers)
    if not sensor.known and not len(readings):
        return None
    if sensor.family == "circular":
        readings = (readings + np.pi) % (2 * np.pi) - np.pi
    low, high = _span(sensor, readings)
    shares = _shares(run.key_counts(name, sensor))
    axes = _axes_with_legend_room(len(shares))
    caption = f"{sensor.family.capitalize()}, {counted(len(readings), 'reading')}"
    bins = int(np.clip(2 * np.sqrt(len(readings)), 20, 120 if len(shares) < 100 else 300))
    counts, edges = np.histogram(readings, bins, (low, high))
    heights = counts / max(len(readings), 1) / (edges[1] - edges[0])
    axes.stairs(heights, edges, fill=True, color=FAINT)
    if beyond := len(readings) - int(counts.sum()):
        caption += f", {beyond:,} of them off the scale"
    peak = _draw_densities(axes, sensor, shares, _grid(sensor, low, high), domain)
    tallest = float(heights.max())
    top = 1.08 * max(tallest, min(peak, 2 * tallest or peak)) or 1.0
    axes.set(xlim=(low, high), ylim=(0, top))
    return Plot(name, f"{caption}.", drawing.to_svg(axes))


def _parts(density: Density) -> Iterator[Density]:
    yield from density.parts if isinstance(density, Mixture) else [density]


def _reach(part: Density) -> tuple[float, float]:
    """Where the density is high enough to see."""
    assert isinstance(part, Numeric)
    least, most = _SUPPORT.get(type(part), (-np.inf, np.inf))
    if np.isfinite(most):
        return least, most
    mean, sigma = part.moments
    return max(mean - _SPREADS * sigma, least), mean + _SPREADS * sigma


def _span(sensor: Sensor, readings: Floats) -> tuple[float, float]:
    """All the densities and the bulk of the readings, but not the wild ones."""
    ends = [end for density in sensor.known.values() for p in _parts(density) for end in _reach(p)]
    if len(tame := bulk(readings)):
        ends += [float(tame.min()), float(tame.max())]
    low, high = min(ends), max(ends)
    if high - low > 1e-9 * max(abs(low), abs(high), 1e-100):
        return low, high
    margin = 1e-3 * abs(low) or 1.0
    return low - margin, high + margin


def _grid(sensor: Sensor, low: float, high: float) -> Floats:
    """Where the curves are worked out: all across, and closely where one is narrow."""
    grids = [np.linspace(low, high, _POINTS)]
    if len(sensor.known) <= _MOST_CURVES:
        parts = (part for density in sensor.known.values() for part in _parts(density))
        grids += [np.linspace(a, b, 25) for a, b in map(_reach, parts) if b - a < (high - low) / 10]
    grid: Floats = np.unique(np.concatenate(grids))
    return grid


def _shares(counts: Mapping[Key, int]) -> dict[Key, float]:
    total = sum(counts.values())
    return {key: count / total if total else 1 / len(counts) for key, count in counts.items()}


def _axes_with_legend_room(entries: int, *, scale: bool = False) -> Axes:
    top = 0.1 + 0.21 * -(-entries // 3) if entries <= _MOST_IN_A_LEGEND else 0.1
    axes = drawing.new_axes(WIDTH, 2.1 + top, (0.55 if scale else 0.2, 0.3, 0.2, top))
    axes.yaxis.set_visible(scale)
    axes.spines["left"].set_visible(scale)
    return axes


def _draw_densities(
    axes: Axes, sensor: Sensor, shares: Mapping[Key, float], grid: Floats, domain: Domain
) -> float:
    """Each is scaled by its share of the readings, so that their sum should match the bars."""
    total = np.zeros(len(grid))
    lines = []
    for (key, share), shade in zip(shares.items(), _key_colours(sensor, domain), strict=True):
        density = sensor.known[key]
        ends = [end for part in _parts(density) for end in _reach(part)]
        first, last = np.searchsorted(grid, [min(ends), max(ends)])
        near = slice(max(first - 1, 0), last + 1)
        curve = share * np.exp([density.log_pdf(point) for point in grid[near].tolist()])
        total[near] += curve
        if len(shares) <= _MOST_CURVES:
            lines += axes.plot(grid[near], curve, c=shade, lw=1.5)
    if len(shares) > 1:
        axes.plot(grid, total, c=INK, lw=0.9, ls=(0, (2, 2)) if lines else "-")
    _add_legend(axes, lines, sensor, domain)
    return float(total.max())


def _key_colours(sensor: Sensor, domain: Domain) -> list[str]:
    """A density that belongs to one value has that value's colour."""
    if len(sensor.given) != 1 or not sensor.terms:
        return [colour(index) for index in range(len(sensor.known))]
    colours = drawing.value_colours(domain.variables.domains[sensor.terms[0].domain])
    return [colours[value] for (value,) in sorted(sensor.known)]


def _add_legend(axes: Axes, marks: list[Any], sensor: Sensor, domain: Domain) -> None:
    if 0 < len(marks) <= _MOST_IN_A_LEGEND:
        names = [literal(key_text(sensor, key, domain.variables)) for key in sorted(sensor.known)]
        drawing.add_legend(axes, marks, names, columns=3)


def _plot_vectors(name: str, sensor: Sensor, domain: Domain, run: Run) -> Plot:
    """Element by element: each density's means, over a band that holds the latest readings."""
    samples, axes = run.samples[name], _axes_with_legend_room(len(sensor.known), scale=True)
    caption = f"{counted(samples.count, 'reading')} of a vector, by element."
    if samples.vectors and (length := len(samples.vectors[-1])):
        columns = np.array([v for v in samples.vectors if len(v) == length], float).T
        spans = [(k.min(), k.max()) if len(k := bulk(c)) else (np.nan, np.nan) for c in columns]
        low, high = np.transpose(spans)
        axes.fill_between(np.arange(length), low, high, color=FAINT, lw=0)
    lines = []
    shaded = list(zip(sorted(sensor.known), _key_colours(sensor, domain), strict=True))
    for key, shade in shaded[:_MOST_CURVES]:
        part = next(_parts(sensor.known[key]))
        means = [e.moments[0] for e in part.elements] if isinstance(part, Vector) else []
        lines += axes.plot(means, "o-" if len(means) <= _MOST_DOTTED else "-", c=shade, lw=1, ms=3)
    _add_legend(axes, lines, sensor, domain)
    if lines:
        first = f", for the first {len(lines)} of them" if len(shaded) > len(lines) else ""
        caption += f" Each line is a density's mean{first}."
    return Plot(name, caption, drawing.to_svg(axes))


def _plot_labels(name: str, sensor: Sensor, domain: Domain, run: Run) -> Plot | None:
    """Bars for how often each label was read, and on them what the densities expect."""
    seen = run.samples[name].labels
    shares = _shares(run.key_counts(name, sensor))
    listed = Counter({label: 0 for d in sensor.known.values() for label in _listed(d)})
    listed.update(seen)
    if not listed:
        return None
    labels = [label for label, _ in listed.most_common(_MOST_LABELS)]
    axes, places = _axes_with_legend_room(len(shares)), np.arange(len(labels))
    axes.bar(places, [seen[label] / max(seen.total(), 1) for label in labels], color=FAINT)
    axes.set_xticks(places, [literal(label, max(48 // len(labels), 4)) for label in labels])
    chances = [
        [share * _chance(sensor.known[key], label) for label in labels]
        for key, share in shares.items()
    ]
    stacks = []
    bottom: Floats = np.zeros(len(labels))
    if len(shares) <= _MOST_IN_A_LEGEND:
        for row, shade in zip(chances, _key_colours(sensor, domain), strict=True):
            stacks.append(axes.bar(places, row, 0.3, bottom, color=shade))
            bottom = bottom + row
    else:
        axes.bar(places, np.sum(chances, axis=0), 0.3, color=INK)
    _add_legend(axes, stacks, sensor, domain)
    caption = f"Categorical, {counted(seen.total(), 'reading')} of {counted(len(seen), 'label')}"
    shown = f"; the {len(labels)} commonest are shown" if len(listed) > len(labels) else ""
    return Plot(name, f"{caption}{shown}.", drawing.to_svg(axes))


def _listed(density: Density) -> list[str]:
    return [label for p in _parts(density) if isinstance(p, Categorical) for label in p.chances]


def _chance(density: Density, label: str) -> float:
    return float(np.exp(density.log_pdf(label))) if label in _listed(density) else 0.0
