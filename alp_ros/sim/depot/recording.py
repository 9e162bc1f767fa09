"""A run in the depot, written as a CSV log."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from pathlib import Path

from alp_ros.model.observation import Observation
from alp_ros.sim.depot.world import Depot


def write_log(depot: Depot, actions: Iterable[str], path: Path) -> None:
    """A first look, and then a row for each action. `alp learn` skips the `true_` columns."""
    first = Observation(None, depot.look())
    sensors = ["to.x", "to.y", *first.readings]

    def row(seen: Observation) -> list[object]:
        numbers = [seen.seconds, *map(seen.readings.get, sensors), *depot.state.values()]
        rounded = (round(n, 4) if isinstance(n, float) else n for n in numbers)
        return [seen.action, int(seen.aborted), *rounded]

    with path.open("x", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        truths = (f"true_{name}" for name in depot.state)
        rows.writerow(["action", "aborted", "duration", *sensors, *truths])
        rows.writerow(row(first))
        rows.writerows(row(depot.act(action)) for action in actions)
