"""The world in continuous time: actions take a while, and the sensors stream all along."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.sim.world import Readings, World, check_action

GRAVITY = 9.81
"""The load cell gives newtons."""
FRAME = "map"

_RANGES = {"tag": (0.0, 1.0), "weight": (0.0, math.inf)}
_JITTER = 0.01  # small beside the narrowest density, whose spread is 0.1
_MOVING_SHARE = 0.8  # it stands for the rest, so a late message still shows where it stopped


class Robot:
    """Carries out commands in order, each in `duration` seconds of the caller's clock.

    A learner takes the median of a window, which would average away noise that was drawn anew
    for each message. So the paper's densities are drawn once for each stop, and the messages only
    jitter around that draw.
    """

    def __init__(self, world: World, duration: float) -> None:
        self._world = world
        self._duration = duration
        self._jitter = world.stream("jitter")
        self._commands: deque[str] = deque()
        self._started = 0.0
        self._pack_is_loose = False
        self._before = self._after = world.look()
        self.truth = self._truth(step=0, action=None)
        """What the last finished action led to."""

    def command(self, action: str, now: float) -> None:
        check_action(action)
        if len(self._commands) >= limits.PENDING_COMPLETIONS:
            raise AlpError(f"{len(self._commands)} commands are waiting; wait for action_done")
        self._commands.append(action)
        if len(self._commands) == 1:
            self._start(now)

    def loosen_pack(self) -> None:
        """Make the pack fall the next time that the robot leaves a room with it."""
        self._pack_is_loose = True

    def finish(self, now: float) -> str | None:
        """The action that has ended by now, if one has. The next one then starts."""
        if not self._commands or now < self._started + self._duration:
            return None
        action = self._commands.popleft()
        self._before = self._after
        self.truth = self._truth(self.truth["step"] + 1, action)
        if self._commands:
            self._start(now)
        return action

    def read(self, now: float) -> Readings:
        """One message's worth of each sensor."""
        elapsed = now - self._started if self._commands else math.inf
        progress = min(elapsed / (self._duration * _MOVING_SHARE), 1.0)
        readings = {}
        for sensor, end in self._after.items():
            reading = end + (self._before[sensor] - end) * (1 - progress)
            # Symmetric even at the edge of the sensor's range, so the median stays where it was.
            low, high = _RANGES.get(sensor, (-math.inf, math.inf))
            reach = min(_JITTER * self._world.settings.noise, reading - low, high - reading)
            readings[sensor] = reading + self._jitter.uniform(-reach, reach)
        return readings

    def _start(self, now: float) -> None:
        world, action = self._world, self._commands[0]
        if self._pack_is_loose and world.carries_pack and world.would_leave(action):
            world.drop_pack()
            self._pack_is_loose = False
        self._started = now
        self._after = world.act(action)

    def _truth(self, step: int, action: str | None) -> dict[str, Any]:
        return {"step": step, "action": action, "state": self._world.state, "cat": self._world.cat}
