"""Learn a machine that is no flat: a water heater with a door, a valve and a tank.

Run it with `python examples/tank.py`. Its config is `config/tank.yaml`.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Mapping

from alp_ros import Learner

ACTIONS = ("open", "shut", "turn", "switch", "pump", "drain", "wait")
FULL = 3
STUCK = 0.02  # the chance that an action does nothing


class Tank:
    def __init__(self, seed: int = 0) -> None:
        self.state = {"door": 0, "valve": 0, "heater": 0, "level": 0, "water": 0}
        self._seed, self._random = seed, random.Random(seed)

    @staticmethod
    def successor(state: Mapping[str, int], action: str) -> dict[str, int]:
        effects = {
            "open": {"door": 1, "heater": 0},  # a safety switch cuts the heater
            "shut": {"door": 0},
            "turn": {"valve": 1 - state["valve"]},
            "switch": {} if state["door"] else {"heater": 1 - state["heater"]},
            "pump": {"level": min(state["level"] + 1, FULL), "water": 0} if state["valve"] else {},
            "drain": {"level": max(state["level"] - 1, 0)},
            "wait": {"water": state["heater"]},
        }
        return {**state, **effects[action]}

    def act(self, action: str) -> dict[str, float]:
        if self._random.random() >= STUCK:
            self.state = self.successor(self.state, action)
        return self.look()

    def look(self) -> dict[str, float]:
        state, noisy = self.state, self._random.gauss
        return {
            "gap": noisy(30 * state["door"], 2),
            "angle": noisy(90 * state["valve"], 10),
            "current": noisy(4 * state["heater"], 0.8),
            "gauge": noisy(10 * state["level"], 2) if state["door"] else math.nan,
            "temperature": noisy(15 + 45 * state["water"], 4),
        }

    def states(self) -> Iterator[dict[str, int]]:
        for values in itertools.product((0, 1), (0, 1), (0, 1), range(FULL + 1), (0, 1)):
            state = dict(zip(self.state, values, strict=True))
            if not (state["door"] and state["heater"]):
                yield state

    def random_actions(self) -> Iterator[str]:
        chooser = random.Random(f"actions {self._seed}")
        while True:
            yield chooser.choice(ACTIONS)


def main() -> None:
    tank, learner = Tank(), Learner.from_config("tank")
    learner.observe(None, tank.look())
    for step in learner.run(tank.act, steps=600):
        for event in step.events:
            if event.kind == "value_added":
                print(f"step {step.number}: {event.text}")
    # Values are numbered as they are found, and the first of each is where the machine began.
    hot = learner.values("water")[-1]
    while plan := learner.plan(f"water = {hot} and heater = 0"):
        print("Plan:", ", ".join(plan))
        learner.observe(plan[0], tank.act(plan[0]))
    print("The machine is now:", tank.state)


if __name__ == "__main__":
    main()
