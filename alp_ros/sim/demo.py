"""The demo's story: explore the flat, show what was learned, and deliver the pack."""

from __future__ import annotations

import dataclasses
import math
import string
from collections.abc import Mapping
from typing import Protocol

from alp_ros.formats.config import Config, load_config
from alp_ros.learner import Learner
from alp_ros.model.variables import State
from alp_ros.report.places import Layout, find_layout
from alp_ros.report.text import describe
from alp_ros.sim.world import Readings, World

CONFIG = "rpc_flat"
EXPLORING_ACTIONS = 150
DELIVERY_ACTIONS = 60

_OPENING = """\
The flat      What the robot believes
  D  E  F       2  3
  A  B  C       0  1       It has never heard of rooms C and F, and its sensors are noisy.
"""


class Stage(Protocol):
    """Where the story is played. It prints each step with `print_step` and `print_event`."""

    def explore(self, actions: int) -> None: ...

    def pursue(self, goal: str) -> None:
        """Act until the robot believes that the goal holds, or gives up."""

    def learned(self) -> Config: ...

    def belief(self) -> State: ...

    def truth(self) -> Mapping[str, int]: ...


def play(stage: Stage, exploring_actions: int = EXPLORING_ACTIONS) -> bool:
    """Gives whether the simulator confirms the delivery."""
    print(f"{_OPENING}\nExploring for {exploring_actions} actions:")
    stage.explore(exploring_actions)
    learned = stage.learned()
    layout = find_layout(learned)
    assert layout is not None
    rooms = _true_rooms(layout)
    domain = dataclasses.replace(learned.domain, initial=stage.belief())  # a topic's may be older
    print(f"\nThe learned domain:\n\n{describe(domain)}\n")
    print("Its rooms lie in:", ", ".join(f"{n} = {_letter(room)}" for n, room in rooms.items()))

    target = _farthest(layout, stage.belief()["pack"])
    goal = f"pack = {target} and loaded = 0"
    print(f"\nDelivering, with the goal {goal}:")
    stage.pursue(goal)
    truth = stage.truth()
    delivered = truth["pack"] == rooms.get(target) and not truth["loaded"]
    verdict = "Delivered" if delivered else "Not delivered"
    print(f"\n{verdict}: the simulator has the pack in room {_letter(truth['pack'])}.")
    return delivered


def print_step(number: int, action: str | None, state: State) -> None:
    values = "  ".join(f"{name} {'?' if value is None else value}" for name, value in state.items())
    print(f"{number:5}  {action or 'look':4}  {values}", flush=True)


def print_event(text: str) -> None:
    print(f"{'':13}* {text}", flush=True)


class OneProcess:
    """The learner and the world, with nothing between them."""

    def __init__(self) -> None:
        self._world = World()
        self._learner = Learner(load_config(CONFIG))

    def explore(self, actions: int) -> None:
        self._observe(None, self._world.look())
        for _ in range(actions):
            self._act(self._learner.explore())

    def pursue(self, goal: str) -> None:
        for _ in range(DELIVERY_ACTIONS):
            if (plan := self._learner.plan(goal)) == []:
                return
            self._act(plan[0] if plan else self._learner.explore())

    def learned(self) -> Config:
        return self._learner.config

    def belief(self) -> State:
        return self._learner.state

    def truth(self) -> Mapping[str, int]:
        return self._world.state

    def _act(self, action: str) -> None:
        self._observe(action, self._world.act(action))

    def _observe(self, action: str | None, readings: Readings) -> None:
        step = self._learner.observe(action, readings)
        print_step(step.number, step.action, step.state)
        for event in step.events:
            print_event(event.text)


def _farthest(layout: Layout, room: int | None) -> int:
    """From that room, or from the corner where it is not known."""
    centres = {value: (place.x, place.y) for value, place in layout.places.items()}
    start = next((centre for value, centre in centres.items() if value == room), (0.0, 0.0))
    return max(centres, key=lambda value: math.dist(centres[value], start))


def _true_rooms(layout: Layout) -> dict[int, int | None]:
    """The true room that holds the centre of each learned one."""
    flat = World().flat
    return {value: flat.room_at(place.x, place.y) for value, place in layout.places.items()}


def _letter(room: int | None) -> str:
    return "outside" if room is None else string.ascii_uppercase[room]
