"""What a step and a plan cost after many objects have come and gone, against the start.

Three copies of one learner deliver the same boxes in turns, so that all meet the same machine. One
is fresh, and one has seen the objects. The other has delivered as often, but always one box, and
so shows what the steps alone change.
"""

from __future__ import annotations

import copy
import itertools
import json
import random
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from alp_ros import Learner
from alp_ros.formats.config import load_config
from alp_ros.sim.depot.world import Depot

OBJECTS = 2_000
LEARNING_STEPS = 2_000
TIMED_DELIVERIES = 150
TARGET = 1.2
CONFIG = load_config("depot_battery")


class Shift:
    """A learner in its depot. The robot knows its way, so plans are made but not followed."""

    def __init__(self, learner: Learner, world: Depot) -> None:
        self.learner = Learner.restore(CONFIG, json.loads(json.dumps(learner.snapshot())))
        self.world = copy.deepcopy(world)
        self.seconds: dict[str, list[float]] = defaultdict(list)

    def deliver(self, box: str, job: int, *, plans: bool = False, leaves: bool = True) -> None:
        learner, world = self.learner, self.world
        start, end = random.Random(job).sample(list(world.site.places), 2)
        world.boxes, world.shelved = [box], {box: start}
        news, goal = self._lying_at(box, start), self._lying_at(box, end)
        with self._timing("tell"):
            learner.tell(news)
        if plans:
            with self._timing("plan"):
                assert learner.plan(goal)
        for place, handling in ((start, "pick"), (end, "drop")):
            self._drive_to(place)
            while (box in world.carried) != (handling == "pick"):
                self._act(f"{handling}({box})")
        if leaves:
            with self._timing("retire"):
                learner.retire(box)

    def _drive_to(self, place: int) -> None:
        world, dock = self.world, self.world.settings.dock
        while world.robot != place:
            is_low = world.battery < 50
            if is_low and world.robot == dock:
                self._act("charge")
            else:
                self._act(f"go({world.site.route(world.robot, dock if is_low else place)[0]})")

    def _act(self, action: str) -> None:
        seen = vars(self.world.act(action))
        with self._timing("step"):
            self.learner.observe(**seen)

    def _lying_at(self, box: str, place: int) -> str:
        x, y = self.world.site.points[place]
        readings = {"x": x, "y": y, f"rssi({box})": -50, f"grip({box})": -80}
        return self.learner.goal_from(readings, about=box)

    @contextmanager
    def _timing(self, name: str) -> Iterator[None]:
        began = time.process_time()
        yield
        self.seconds[name].append(time.process_time() - began)


def learned() -> tuple[Learner, Depot]:
    learner, world = Learner(CONFIG), Depot(battery=True, strands=0)
    learner.observe(None, world.look())
    for action in itertools.islice(world.working_actions(), LEARNING_STEPS):
        learner.observe(**vars(world.act(action)))
    while world.carried:
        learner.observe(**vars(world.act(f"drop({world.carried[0]})")))
    for box in world.boxes:
        learner.retire(box)
    return learner, world


def main() -> None:
    learner, world = learned()
    start, one_box, turned = shifts = [Shift(learner, world) for _ in range(3)]
    for job in range(OBJECTS):
        turned.deliver(f"old{job}", job)
        one_box.deliver("old", job, leaves=job == OBJECTS - 1)
    sizes = [len(json.dumps(shift.learner.snapshot())) / 1e6 for shift in shifts]
    steps = turned.learner.steps - start.learner.steps
    for shift in shifts:
        shift.seconds.clear()
    for job in range(OBJECTS, OBJECTS + TIMED_DELIVERIES):
        for turn in range(len(shifts)):  # each goes first as often
            shifts[(job + turn) % len(shifts)].deliver(f"new{job}", job, plans=True)
    print(
        f"{OBJECTS} boxes in {steps} steps; mean CPU time over {TIMED_DELIVERIES} more deliveries"
    )
    print(f"{'':10}{'at the start':>14}{'after one box':>15}{'after all':>13}{'to the start':>14}")
    for name in ("step", "plan", "tell", "retire"):
        first, same, last = (1e3 * sum(s.seconds[name]) / len(s.seconds[name]) for s in shifts)
        target = f" (target {TARGET}x)" if name in ("step", "plan") else ""
        print(
            f"{name:10}{first:11.2f} ms{same:12.2f} ms{last:10.2f} ms{last / first:13.2f}x{target}"
        )
    print(f"{'snapshot':10}{sizes[0]:11.2f} MB{sizes[1]:12.2f} MB{sizes[2]:10.2f} MB")


if __name__ == "__main__":
    main()
