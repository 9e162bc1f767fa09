"""What the executive tells those who asked it for something."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from alp_ros.planning.course import Forecast
from alp_ros.planning.mission import Status

BY_REQUEST = "cancelled by request"
REPLACED = "replaced by another goal"


class Progress(NamedTuple):
    status: Status
    action: str | None
    """The one that the robot is carrying out."""
    forecast: Forecast = Forecast()
    """Of those that are still to be sent."""


Listener = Callable[[Progress], None]
Onlooker = Callable[[dict[str, Any] | None, str], None]
"""Gets the JSON of the learner's `~/state` after a look, or else None and the reason."""
