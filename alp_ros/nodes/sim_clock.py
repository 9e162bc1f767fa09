"""Simulated time at the moment that a message arrived. All times are nanoseconds."""

from __future__ import annotations

import math

_STEADY_WITHIN = 0.25


class SimClock:
    """The last tick of /clock, run on towards the next while the ticks come steadily.

    A bag that is played fast has few ticks in each window, and would otherwise give all the
    messages between two of them one time.
    """

    def __init__(self) -> None:
        self.time: int | None = None
        """The last tick. None before the first."""
        self._received = 0
        self._step = 0
        self._rate = 0.0
        self._steady = False

    def tick(self, received: int, time: int) -> None:
        if self.time is not None:
            step = time - self.time
            rate = step / max(received - self._received, 1)
            self._steady = step > 0 and all(
                math.isclose(new, old, rel_tol=_STEADY_WITHIN)
                for new, old in ((step, self._step), (rate, self._rate))
            )
            self._step, self._rate = step, rate
        self.time, self._received = time, received

    def at(self, received: int) -> int | None:
        if self.time is None or not self._steady:
            return self.time
        return self.time + min(round(self._rate * max(received - self._received, 0)), self._step)
