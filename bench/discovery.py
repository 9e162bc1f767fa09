"""`alp init` beside `alp learn` with its config, and its growth with rows and with columns."""

from __future__ import annotations

import csv
import random
import tempfile
from pathlib import Path

from alp_ros.formats.config import load_config
from bench.bags import cost

ROWS, COLUMNS = 3000, 10
COLUMNS_PER_AXIS = 5
"""An axis has three sensors, a column of noise, and one that creeps."""


def write_log(path: Path, rows: int, axes: int) -> None:
    """Each axis has four stops, and an action for each direction."""
    chance, stops = random.Random(0), [0] * axes
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["action", *(f"c{n}" for n in range(axes * COLUMNS_PER_AXIS))])
        for row in range(rows):
            axis, direction = chance.randrange(axes), chance.choice([-1, 1])
            if row and chance.random() > 0.02:
                stops[axis] = min(max(stops[axis] + direction, 0), 3)
            means = [mean for n in stops for mean in (n, n % 2, -2 * n, 0, 5 * row / rows)]
            action = f"{'up' if direction > 0 else 'down'}{axis}" if row else ""
            writer.writerow([action, *(f"{chance.gauss(mean, 0.1):.4f}" for mean in means)])


def init_seconds(stem: Path, rows: int, columns: int) -> float:
    log, config = stem.with_suffix(".csv"), stem.with_suffix(".yaml")
    axes = columns // COLUMNS_PER_AXIS
    write_log(log, rows, axes)
    seconds = cost("-m", "alp_ros.cli", "init", log, "--out", config).cpu_seconds
    found = len(load_config(config).domain.variables.declared)
    print(f"{rows} rows, {columns} columns: {seconds:.1f} s, {found} variables for {axes}")
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        base = init_seconds(folder / "base", ROWS, COLUMNS)
        arguments = folder / "base.csv", "--config", folder / "base.yaml", "--out", folder / "out"
        learning = cost("-m", "alp_ros.cli", "learn", *arguments).cpu_seconds
        print(f"  {base / learning:.2f}x alp learn's {learning:.1f} s, target at most 10x")
        longer = init_seconds(folder / "long", 10 * ROWS, COLUMNS)
        print(f"  {longer / base:.1f}x for ten times the rows, target about 10x")
        wider = init_seconds(folder / "wide", ROWS, 10 * COLUMNS)
        print(f"  {wider / base:.1f}x for ten times the columns, target at most 100x")


if __name__ == "__main__":
    main()
