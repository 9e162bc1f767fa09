"""Where the robot and the boxes are, kept in a file: they stay put while software restarts."""

from __future__ import annotations

import json
import os
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.sim.depot.world import FULL, Depot


def save(depot: Depot, path: Path) -> None:
    places = {box: depot.shelved.get(box) for box in depot.boxes if box not in depot.parcels}
    data = {"position": depot.position, "boxes": places, "battery": depot.battery}
    draft = path.with_name(f"{path.name}.{os.getpid()}.new")
    try:
        draft.write_text(json.dumps(data), "utf-8")
        draft.replace(path)
    except OSError as error:
        raise AlpError(f"{path} cannot be written: {error.strerror}") from None


def load(depot: Depot, path: Path) -> None:
    """Where there is no file yet, the depot stays as it starts."""
    try:
        data = json.loads(path.read_bytes())
        (x, y), places = map(float, data["position"]), dict(data["boxes"])
        battery = float(data.get("battery", FULL))
    except FileNotFoundError:
        return
    except OSError as error:
        raise AlpError(f"{path} cannot be read: {error.strerror}") from None
    except (KeyError, TypeError, ValueError):
        raise AlpError(f"{path} is not a depot's state file; choose another name") from None
    shelved = {box: place for box, place in places.items() if place is not None}
    held = [box for box in places if box not in shelved]
    are_places = all(type(p) is int and p in depot.site.places for p in shelved.values())
    if (
        list(places) != depot.boxes
        or len(held) > depot.settings.drawer
        or not (0 <= battery <= FULL if depot.settings.battery else battery == FULL)
        or not (are_places and depot.site.covers((x, y)))
    ):
        raise AlpError(f"{path} is of a depot with other settings; give those, or another name")
    depot.move_to((x, y))
    depot.shelved, depot.carried, depot.battery = shelved, held, battery
