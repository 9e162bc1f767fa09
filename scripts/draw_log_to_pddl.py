"""Redraw the README's picture from a fresh run of the commands that it shows."""

import csv
import re
import subprocess
import sys
import tempfile
import textwrap
from html import escape
from pathlib import Path

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "log-to-pddl.svg"
SIMULATE = "simulate --world depot --steps 400 --out log.csv"
LEARN = "learn log.csv --config depot --out model"
COLUMNS = ("action", "aborted", "x", "y", "weight", "rssi(red)")

_CHARACTER, _LINE, _PAD, _GAP, _TOP = 7.85, 19, 16, 56, 48  # pixels
_WIDEST = 60  # characters
_STYLE = """
text { font: 13px ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; fill: #1f2937 }
.panel { fill: white; stroke: #d5d9e0 }
.muted { fill: #5f6775 }
.word { fill: #2f649a }
.name { font-weight: bold }
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for command in (SIMULATE, LEARN):
            alp = [sys.executable, "-m", "alp_ros.cli", *command.split()]
            subprocess.run(alp, cwd=folder, check=True)
        with Path(folder, "log.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
        pddl = _wrapped(Path(folder, "model", "domain.pddl").read_text())
    PICTURE.write_text(_picture(_excerpt(rows, len(pddl)), pddl), encoding="utf-8")


def _wrapped(pddl: str) -> list[str]:
    """Long lines are broken between two literals."""
    lines = []
    for line in pddl.splitlines():
        indent = " " * (len(line) - len(line.lstrip()))
        glued = re.sub(r"(?<!\)) | (?!\()", "\xa0", line.lstrip())
        parts = textwrap.wrap(
            glued,
            _WIDEST,
            initial_indent=indent,
            subsequent_indent=indent + "  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines += [part.replace("\xa0", " ") for part in parts]
    return lines


def _excerpt(rows: list[dict[str, str]], height: int) -> list[str]:
    """Some of the columns, rounded, around the first time that the red box is picked up."""
    first = next(n for n, r in enumerate(rows) if (r["action"], r["aborted"]) == ("pick(red)", "0"))
    start = max(first - height // 3, 1)
    table = [COLUMNS] + [
        (row["action"], row["aborted"], *(f"{float(row[name]):.2f}" for name in COLUMNS[2:]))
        for row in rows[start : start + height - 2]
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    ]
    return [*lines, f"... {len(rows)} rows, and more columns"]


def _picture(log: list[str], pddl: list[str]) -> str:
    left, right = (round(max(map(len, part)) * _CHARACTER) + 2 * _PAD for part in (log, pddl))
    width, height = 2 * _PAD + left + _GAP + right, _TOP + len(pddl) * _LINE + 3 * _PAD
    arrow = f"M{_PAD + left + 12} {(height + _TOP) // 2}h{_GAP - 24}l-10 -10m10 10l-10 10"
    return f"""\
<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}">
<style>{_STYLE}</style>
<rect width="{width}" height="{height}" rx="10" fill="#f6f7f9"/>
{_panel(_PAD, left, "log.csv: actions and noisy readings", log)}
<path d="{arrow}" fill="none" stroke="#2f649a" stroke-width="3" stroke-linecap="round"/>
{_panel(_PAD + left + _GAP, right, f"$ alp {LEARN}", pddl)}
</svg>
"""


def _panel(x: int, width: int, title: str, lines: list[str]) -> str:
    height = len(lines) * _LINE + 2 * _PAD
    return "\n".join(
        [
            f'<text class="name" x="{x + _PAD}" y="{_TOP - 14}">{escape(title)}</text>',
            f'<rect class="panel" x="{x}" y="{_TOP}" width="{width}" height="{height}" rx="8"/>',
            *(
                f'<text x="{x + _PAD}" y="{_TOP + _PAD + 14 + n * _LINE}">{_marked(line)}</text>'
                for n, line in enumerate(lines)
            ),
        ]
    )


def _marked(line: str) -> str:
    text = escape(line).replace(" ", "\xa0")  # SVG would fold a run of plain spaces
    if line.startswith((COLUMNS[0], "...")):
        return f'<tspan class="muted">{text}</tspan>'
    text = re.sub(r"(?<=:action\s)[\w-]+", r'<tspan class="name">\g<0></tspan>', text)
    return re.sub(r":[a-z-]+", r'<tspan class="word">\g<0></tspan>', text)


if __name__ == "__main__":
    main()
