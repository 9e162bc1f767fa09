"""The demo's story: explore the flat, show what was learned, and deliver the pack."""

from __future__ import annotations

import math
import string
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Protocol

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, load_config
from alp_ros.learner import Learner
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State
from alp_ros.report.page import render_page
from alp_ros.report.places import Layout, find_layout
from alp_ros.report.rules import action_texts, condition
from alp_ros.report.text import aligned, paragraphs
from alp_ros.sim.world import Readings, World
from alp_ros.store import Record

CONFIG = "rpc_flat"
EXPLORING_ACTIONS = 300
DELIVERY_ACTIONS = 60
_PROGRESS_EVERY = 50
_DISCOVERIES = ("value_added", "value_split", "value_merged")

_OPENING = """\
The flat      What the robot believes
  D  E  F       2  3
  A  B  C       0  1       It has never heard of rooms C and F, and its sensors are noisy.

N, S, E and W move it, L loads the pack, and U unloads it.
"""
_RULES_HEADING = "The learned rules, where robot' is the robot's room after the action:"


class Narrator:
    """While the robot explores it prints progress and discoveries, and afterwards every step."""

    def __init__(self) -> None:
        self.exploring: int | None = None
        """How many actions the exploring takes, until it is over."""
        self._announced: set[int | None] = set()

    def step(self, number: int, action: str | None, state: State) -> None:
        if self.exploring is None:
            values = "  ".join(f"{name} {'?' if v is None else v}" for name, v in state.items())
            print(f"  {action or 'look':4}  {values}", flush=True)
        elif number and number % _PROGRESS_EVERY == 0:
            print(f"  {number:3} of {self.exploring}", flush=True)

    def event(self, kind: str, text: str, value: int | None) -> None:
        if kind == "value_merged" and value not in self._announced:
            return
        if kind in _DISCOVERIES:
            self._announced.add(value)
        if kind in _DISCOVERIES or (self.exploring is None and kind == "surprise"):
            print(f"{'':6}* {text}", flush=True)


class Stage(Protocol):
    """Where the story is played. It tells its narrator of each step and event."""

    narrator: Narrator

    def explore(self, actions: int) -> None: ...

    def pursue(self, goal: str) -> None:
        """Act until the robot believes that the goal holds, or gives up."""

    def learned(self) -> Config: ...

    def belief(self) -> State: ...

    def truth(self) -> Mapping[str, int]: ...

    def history(self) -> Iterable[Record]: ...


def play(stage: Stage, report: Path, exploring_actions: int = EXPLORING_ACTIONS) -> bool:
    """Gives whether the simulator confirms the delivery."""
    print(f"{_OPENING}\nExploring for {exploring_actions} actions:")
    stage.narrator.exploring = exploring_actions
    stage.explore(exploring_actions)
    stage.narrator.exploring = None
    learned = stage.learned()
    layout = find_layout(learned)
    assert layout is not None
    rooms = _true_rooms(layout)
    print("\nIts rooms lie in:", ", ".join(f"{n} = {_letter(room)}" for n, room in rooms.items()))
    print(f"\n{paragraphs({_RULES_HEADING: _rule_lines(learned.domain)})}")

    target = _farthest(layout, stage.belief()["pack"])
    goal = f"pack = {target} and loaded = 0"
    print(f"\nDelivering, with the goal {goal}:")
    stage.pursue(goal)
    truth = stage.truth()
    delivered = truth["pack"] == rooms.get(target) and not truth["loaded"]
    verdict = "Delivered" if delivered else "Not delivered"
    print(f"\n{verdict}: the simulator has the pack in room {_letter(truth['pack'])}.")
    _write_report(stage, report)
    print(f"The map, and the rules' chances and evidence, are in {report}")
    return delivered


def _rule_lines(domain: Domain) -> list[str]:
    """Without their evidence, so that they fit a terminal. The report has it."""
    return aligned(
        [
            [action.signature, condition(rule), f"then {rule.then}"]
            for action in action_texts(domain)
            for rule in action.rules
        ]
    )


def _write_report(stage: Stage, path: Path) -> None:
    page = render_page(stage.learned(), load_config(CONFIG).domain, stage.history())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise AlpError(f"{path}: cannot write it: {error.strerror}") from None


class OneProcess:
    """The learner and the world, with nothing between them."""

    def __init__(self) -> None:
        self.narrator = Narrator()
        self._records: list[Record] = []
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

    def history(self) -> Iterable[Record]:
        return self._records

    def _act(self, action: str) -> None:
        self._observe(action, self._world.act(action))

    def _observe(self, action: str | None, readings: Readings) -> None:
        step = self._learner.observe(action, readings)
        self._records.append(Record(Observation(action, readings), None, step))
        self.narrator.step(step.number, step.action, step.state)
        for event in step.events:
            self.narrator.event(event.kind, event.text, event.value)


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
