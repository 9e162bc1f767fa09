"""Simulated time at the moment that a message arrived. All times are nanoseconds."""

from __future__ import annotations

import math

_STEADY_WITHIN = 0.25


class SimClock:
    """The last tick of /clock.

    A bag that is played fast can tick less than once in a window, and no message would fall inside
    it. So between steady ticks that are further apart than `window`, time runs on at their pace.
    """

    def __init__(self, window: int) -> None:
        self._window = window
        self.time: int | None = None
        """The last tick. None before the first."""
        self._received = 0
        self._step = 0
        self._rate = 0.0
        self._runs_on = False

    def tick(self, received: int, time: int) -> None:
        if self.time is not None:
            step = time - self.time
            rate = step / max(received - self._received, 1)
            self._runs_on = step > self._window and all(
                math.isclose(new, old, rel_tol=_STEADY_WITHIN)
                for new, old in ((step, self._step), (rate, self._rate))
            )
            self._step, self._rate = step, rate
        self.time, self._received = time, received

    def at(self, received: int) -> int | None:
        if self.time is None or not self._runs_on:
            return self.time
        return self.time + min(round(self._rate * max(received - self._received, 0)), self._step)
