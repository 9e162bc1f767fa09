"""What the executive spends on the next action after an expected step, against a fresh plan.

A real learner follows the simulated depot, and its domain is republished after every step. Timed
is what the executive then does: reading that domain and the receipt, reviewing the jobs and the
plan, filling in the next goal, and writing the forecast. DDS and the learner are not timed.
"""

from __future__ import annotations

import importlib.util
import itertools
import json
import random
import statistics
import time
from typing import TYPE_CHECKING

from alp_ros import Learner
from alp_ros.formats.config import config_to_data, load_config
from alp_ros.model.names import split_call
from alp_ros.nodes.isolation import private_graph
from alp_ros.nodes.receipt import Receipt
from alp_ros.planning.search import best_plan
from alp_ros.planning.shift import Shift
from alp_ros.sim.depot.world import Depot

if TYPE_CHECKING:
    from rclpy.node import Node

CASES = ((8, 4, 600), (8, 8, 600), (30, 20, 2500))
"""Places, jobs, and the steps that the learner has watched before."""
SEEDS, TARGET = range(3), 0.02


class Round:
    """A job for every box of a depot with a battery, in which trips and picks sometimes fail."""

    def __init__(self, node: Node, places: int, jobs: int, watched: int, seed: int) -> None:
        from alp_ros.nodes.executive.learner_view import LearnerView
        from alp_ros.nodes.executive.robot import Robot

        mishaps = {"aborts": 0.05, "slips": 0.05, "seed": seed}
        self.depot = depot = Depot(places=places, boxes=jobs, battery=True, drawer=3, **mishaps)
        self.learner = Learner(load_config("depot_battery"))
        self.learner.observe(None, depot.look())
        work = itertools.chain(depot.tour(), depot.working_actions())
        for action in itertools.islice(work, watched):
            self.learner.observe(**vars(depot.act(action)))
        self.view, self.robot = LearnerView(node, "alp", lambda: None), Robot(node, lambda: None, 1)
        self.shift, rng = Shift(best_plan, max_actions=200), random.Random(seed)
        ends = {box: rng.choice(self.learner.values("robot")) for box in depot.boxes}
        self.jobs = [self.shift.add(f"at({b}) = {p} and not held({b})") for b, p in ends.items()]
        self.parses = 0

    def think(self) -> tuple[float, bool, str | None]:
        """The seconds, whether it planned, and the next action."""
        view, shift, parsed = self.view, self.shift, self.view.last_parsed
        domain = json.dumps(config_to_data(self.learner.config))
        receipt = Receipt(step=self.learner.steps, state=self.learner.state).text()
        began = time.process_time()
        view._on_domain(domain)
        view._on_receipt(receipt)
        self.robot.connect(view.commands_config())
        state = view.receipt.state or {}
        has_planned = shift.review(state, view.domain, view.recent_domain)
        while shift.active and shift.needs_look:
            shift.note_look()
            has_planned |= shift.review(state, view.domain, view.recent_domain)
        if action := shift.take(None):
            self.robot.request(action, view.recent_domain, state)
        json.dumps(shift.forecast._asdict())
        self.parses += view.last_parsed is not parsed
        return time.process_time() - began, has_planned, action

    def act(self, action: str) -> None:
        if split_call(action)[0] == "go":
            goal = self.learner.arguments(action)
            action = f"go({self.depot.site.place_at((goal['to.x'], goal['to.y']))})"
        self.learner.observe(**vars(self.depot.act(action)))


def measure(node: Node, places: int, jobs: int, watched: int) -> None:
    fresh, kept, plans, parses, done = [], [], 0, 0, 0
    for seed in SEEDS:
        run = Round(node, places, jobs, watched, seed)
        run.view._on_domain(json.dumps(config_to_data(run.learner.config)))
        run.robot.connect(run.view.commands_config())
        seconds, _, action = run.think()
        fresh.append(seconds)
        run.parses = 0
        while action:
            run.act(action)
            seconds, has_planned, action = run.think()
            plans += has_planned
            kept += [] if has_planned else [seconds]
        parses += run.parses
        done += sum(job.status.status == "reached" for job in run.jobs)
    step, plan = statistics.fmean(kept), statistics.fmean(fresh)
    print(
        f"{jobs} jobs among {places} places: a fresh plan {plan:.3f} s, the next action "
        f"{step * 1000:.2f} ms on average: {step / plan:.4f}x, target at most {TARGET}x\n"
        f"  {done} of {jobs * len(SEEDS)} jobs done; after {len(kept) + plans} actions it planned "
        f"again {plans} times, and parsed the domain {parses} times",
        flush=True,
    )


def main() -> None:
    if not all(map(importlib.util.find_spec, ("rclpy", "nav2_msgs", "alp_ros_interfaces"))):
        print("shift: skipped; it needs ROS 2 and `make interfaces`")
        return
    import rclpy

    with private_graph():
        rclpy.init()
        node = rclpy.create_node("bench")
        for case in CASES:
            measure(node, *case)
        rclpy.shutdown()


if __name__ == "__main__":
    main()
