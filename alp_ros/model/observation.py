"""What sensing hands to learning."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

Reading = float | str | tuple[float, ...]
"""A number, a label for a categorical sensor, or a vector with NaN for each missing element."""
Goal = Mapping[str, Reading]
"""By sensor: `x` for what an action hears as `to.x`."""

HEADING = "yaw"
"""A goal may have it although no sensor does. It is then remembered, and tells no places apart."""


@dataclass(frozen=True)
class Observation:
    action: str | None
    """The action that has just ended. None is a first look: it follows nothing that is known."""
    readings: Mapping[str, Reading]
    """By sensor, as in `x`, `rssi(red)` or `to.x`. A sensor with nothing to give is left out."""
    failed: bool = False
    """The action was aborted or cancelled, so where it ended is no effect of it.

    With no action, a look within the same run: what it has no reading of is as it was.
    """
    aborted: bool = False
    """It failed because the robot gave up, which is evidence that it does not work there."""
    seconds: float | None = None
    """How long it took."""


def label(reading: object) -> str:
    """One spelling for a categorical reading, whether a message or a file delivered it.

    >>> label(True), label("TRUE"), label(7.0), label(" 007 ")
    ('1', '1', '7', '007')
    """
    if isinstance(reading, float) and reading.is_integer():
        return str(int(reading))
    text = str(reading).strip()
    return {"true": "1", "false": "0"}.get(text.lower(), text)
