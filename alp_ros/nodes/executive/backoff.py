"""The pause before another try, which doubles until the executive gives up."""

from __future__ import annotations

import time
from collections import Counter

from alp_ros.errors import AlpError

MOST_SETBACKS = 5
"""Tries in a row in which the robot did nothing that can be learned from."""
MOST_ABORTS = 8
"""More, since an action may fail by chance."""
_FIRST_SECONDS = 0.25


class Backoff:
    """Its `after_` methods give the pause in seconds, and raise AlpError at the last try."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self.reset()

    def reset(self) -> None:
        self._setbacks, self._aborts = 0, Counter[str]()
        self._cause, self._resumes = "", 0.0

    @property
    def cause(self) -> str:
        """Of the pause. Empty once it is over."""
        return self._cause if time.monotonic() < self._resumes else ""

    def after_setback(self, problem: str) -> float:
        self._setbacks += 1
        return self._pause(problem, self._setbacks, MOST_SETBACKS)

    def after_abort(self, problem: str, server: str, action: str, is_planned: bool) -> float:
        """An exploration tries much that cannot work, so each of its actions is counted apart.

        Once a server has aborted what should have worked, all its aborts count together.
        """
        blamed = server if is_planned or server in self._aborts else action
        self._setbacks = 0
        self._aborts[blamed] += 1
        return self._pause(problem, self._aborts[blamed], MOST_ABORTS)

    def _pause(self, problem: str, tries: int, most: int) -> float:
        if tries >= most:
            raise AlpError(f"{problem} (the last of {most} tries in a row)")
        seconds = min(_FIRST_SECONDS * 2.0 ** (tries - 1), self._longest)
        self._cause, self._resumes = problem, time.monotonic() + seconds
        return seconds
