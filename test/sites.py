"""Small robots with the habits of real ones, each beside a learner that watches it."""

import math
import random

from flat_trials import learner_from

from alp_ros.formats.config import dump_config

GOALS = """
domains: {place: 1}
variables: {robot: place}
actions: {go: {parameters: {to: place}}}
sensors: {x: {given: [robot]}, y: {given: [robot]}}
"""
GRID = """
domains: {cell: 1}
variables: {robot: cell}
sensors: {x: {given: [robot], new: {sigma: 0.1}}, y: {given: [robot], new: {sigma: 0.1}}}
"""
MOVES = {"up": (0, 1), "down": (0, -1), "left": (-1, 0), "right": (1, 0)}


def carried_on(learner):
    """Another learner, from the file that this one would write."""
    return learner_from(dump_config(learner.config))


class Watched:
    def __init__(self, config, seed):
        self.learner, self.rng, self.steps = learner_from(config), random.Random(seed), []

    def observe(self, action, readings, **ending):
        self.steps.append(self.learner.observe(action, readings, **ending))
        return self.steps[-1].state

    def events(self, kind):
        return [event for step in self.steps for event in step.events if event.kind == kind]


class Courier(Watched):
    """Drives straight at a goal, and stops once it is within its tolerance."""

    def __init__(self, seed, desks=((0, 0), (4, 1), (9, 0), (5, 7), (0, 5)), config=GOALS):
        super().__init__(config, seed)
        self.desks, self.desk, self.pose, self.values = desks, 0, desks[0], {}
        self.observe(None, self.read())

    def read(self):
        return {"x": self.rng.gauss(self.pose[0], 0.03), "y": self.rng.gauss(self.pose[1], 0.03)}

    def drive(self, goal):
        target = goal["to.x"], goal["to.y"]
        share = 0.2 / max(math.dist(self.pose, target), 0.2)
        self.pose = [t + share * (p - t) for p, t in zip(self.pose, target, strict=True)]
        return self.observe("go", {**goal, **self.read()}, seconds=12)["robot"]

    def goal(self, desk, click=0.0):
        x, y = (v + self.rng.uniform(-click, click) for v in self.desks[desk])
        return {"to.x": x, "to.y": y, "to.yaw": desk / 2}

    def other_desk(self):
        return self.rng.choice([desk for desk in range(len(self.desks)) if desk != self.desk])

    def work(self, trips, click=0.0):
        for _ in range(trips):
            self.desk = self.other_desk()
            self.values[self.desk] = self.drive(self.goal(self.desk, click))
        return self

    def abort(self, desk, seconds):
        self.observe("go", {**self.goal(desk), **self.read()}, aborted=True, seconds=seconds)

    def chance(self, start, end):
        outcomes = self.learner.outcomes({"robot": self.values[start]}, f"go({self.values[end]})")
        return sum(chance for chance, state in outcomes if state["robot"] == self.values[end])


class Rover(Watched):
    """Moves among cells a metre apart."""

    def __init__(self, seed, columns=3, rows=3, config=GRID):
        super().__init__(config, seed)
        self.cells = {(x, y) for x in range(columns) for y in range(rows)}
        self.cell, self.origin, self.moves, self.values = (0, 0), (0, 0), dict(MOVES), {}
        self.observe(None, self.read())

    def read(self):
        x, y = (self.rng.gauss(c + o, 0.1) for c, o in zip(self.cell, self.origin, strict=True))
        return {"x": x, "y": y}

    def move(self, action, heard=None):
        target = tuple(c + d for c, d in zip(self.cell, self.moves[action], strict=True))
        self.cell = target if target in self.cells else self.cell
        self.values[self.cell] = self.observe(heard or action, self.read())["robot"]

    def wander(self, steps):
        for _ in range(steps):
            self.move(self.rng.choice(list(self.moves)))
        return self


class Tower(Watched):
    """Two floors with one plan and a lift. Goals are clicked, and trips are cut short at times."""

    CONFIG = """
    domains: {place: 1}
    variables: {robot: place, charge: number}
    actions: {go: {parameters: {to: place}}}
    sensors:
      {x: {given: [robot]}, y: {given: [robot]}, z: {given: [robot]}, level: {given: [charge]}}
    """
    SPOTS = ((0, 0), (20, 4), (9, 15), (33, -6))
    """The first is the lift."""

    def __init__(self, seed):
        super().__init__(self.CONFIG, seed)
        self.spot, self.floor, self.pose, self.charge = 0, 0, (0, 0), 5000.0
        self.observe(None, self.read())

    def read(self):
        x, y = (self.rng.gauss(v, 0.04) for v in self.pose)
        z, level = self.rng.gauss(3.5 * self.floor, 0.2), self.rng.gauss(self.charge, 0.2)
        return {"x": x, "y": y, "z": z, "level": level}

    def go(self, spot, share=1.0):
        goal = [self.rng.gauss(v, 0.2) for v in self.SPOTS[spot]]
        self.charge -= 0.1 * share * math.dist(self.pose, goal)
        self.pose = [p + share * (g - p) for p, g in zip(self.pose, goal, strict=True)]
        self.spot = spot if share == 1 else None
        readings = {**self.read(), "to.x": goal[0], "to.y": goal[1], "to.z": 3.5 * self.floor}
        return self.observe("go", readings, aborted=share < 1)["robot"]

    def ride(self):
        is_full = self.rng.random() < 0.1
        self.floor ^= not is_full
        return self.observe("ride", self.read(), aborted=is_full)["robot"]

    def work(self, steps):
        for _ in range(steps):
            if self.spot == 0 and self.rng.random() < 0.6:
                self.ride()
            elif self.rng.random() < 0.3:
                self.observe("wait", self.read())
            else:
                others = [spot for spot in range(len(self.SPOTS)) if spot != self.spot]
                is_cut_short = self.rng.random() < 0.03
                self.go(self.rng.choice(others), self.rng.uniform(0.2, 0.8) if is_cut_short else 1)
        return self
