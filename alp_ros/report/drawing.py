"""What the report's figures share: one look, and the way from matplotlib to inline SVG."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from alp_ros.formats.text import printable

INK, MUTED, FAINT, ALARM = "#1f2937", "#6b7280", "#d5d9e0", "#d1242f"
_PALETTE = (
    *("#3b75af", "#e8862e", "#3f9b63", "#8e63b8", "#2aa5b5"),
    *("#c9629f", "#a8a12c", "#92604c", "#5560d6", "#5f7682"),
)
COLOURS = len(_PALETTE)
MOST_COLOURED = 60
WIDTH = 4.8  # inches: half a desktop page, and still legible across a phone
MOST_VECTORS = 1_500
"""More marks than this are drawn as a bitmap, which keeps the page small and quick."""
_BITMAP_DPI = 170
_LONGEST_LABEL = 18
_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text, so the browser supplies any script's glyphs
    "svg.hashsalt": "alp",
    "font.sans-serif": ["DejaVu Sans"],  # matplotlib's own; the default list bloats each label
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    svg: str


@contextmanager
def report_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says, such as to set text with TeX."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_axes(
    width: float, height: float, margins: tuple[float, float, float, float] = (0.6, 0.5, 0.15, 0.1)
) -> Axes:
    """Margins are inches: left, bottom, right, top. Automatic ones would double the time."""
    left, bottom, right, top = margins
    inner = (1 - (left + right) / width, 1 - (bottom + top) / height)
    axes = Figure(figsize=(width, height)).add_axes((left / width, bottom / height, *inner))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return axes


def add_legend(
    axes: Axes, marks: Sequence[Artist], names: Sequence[str], *, columns: int, inside: bool = False
) -> None:
    """Above the plot, where it hides nothing, or else along its lower edge."""
    spacing: Any = {"borderpad": 0, "borderaxespad": 0.3, "handlelength": 1.3, "columnspacing": 1.3}
    at: Any = {"loc": "lower center"} if inside else {"loc": "lower left", "bbox_to_anchor": (0, 1)}
    legend = axes.legend(marks, [""] * len(names), ncol=columns, **at, **spacing)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # given to `legend`, one that starts with _ is lost on matplotlib 3.5


def to_svg(axes: Axes) -> str:
    figure: Any = axes.figure
    file = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(file, format="svg", dpi=_BITMAP_DPI, metadata=no_metadata)
    svg = file.getvalue()
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])  # these ids would repeat


def colour(index: int) -> str:
    return _PALETTE[index % COLOURS]


def value_colours(values: Sequence[int]) -> dict[int, str]:
    """The same in every figure. They go by rank, since the numbers have gaps."""
    return {v: colour(rank if len(values) <= MOST_COLOURED else 0) for rank, v in enumerate(values)}


def literal(text: str, longest: int = _LONGEST_LABEL) -> str:
    r"""A user's text as a label: short, on one line, and never taken for a formula.

    >>> literal("$5 or $6")
    '\\$5 or \\$6'
    """
    text = printable(text).replace("\n", " ")
    return (text if len(text) <= longest else f"{text[: longest - 1]}…").replace("$", r"\$")
