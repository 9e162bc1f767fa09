"""A robot with a drawer, and perhaps a battery, among places that are scattered at random."""

import dataclasses
import heapq
import json
import math
import random

from alp_ros.formats.config import parse_config
from alp_ros.model.arithmetic import Distance
from alp_ros.model.duration import Duration, Trip
from alp_ros.model.parser import parse_formula
from alp_ros.model.terms import Parameter
from alp_ros.planning.search import intended_state

HANDLING, SETTING_OFF, PACE, DOCKING = 5.0, 2.0, 1.5, 90.0


class Deliveries:
    """Each box has somewhere to go. With a `drain` for each metre, place 0 has a dock."""

    def __init__(self, seed, places, boxes, room=3, drain=0.0, chance=1.0):
        rng, side = random.Random(seed), 5 * math.sqrt(places)
        self.spots = [(rng.uniform(0, side), rng.uniform(0, side)) for _ in range(places)]
        self.trips = {f"b{n}": rng.sample(range(places), 2) for n in range(boxes)}
        self.room, self.drain = room, drain
        domain = parse_config(json.dumps(self._config(chance)), "deliveries").domain
        way = Distance(domain.variables.plain["robot"], Parameter("to", "place"))
        durations = dict.fromkeys(("pick", "drop"), Duration(HANDLING))
        durations["go"] = Duration(20, trip=Trip("go", way, SETTING_OFF, PACE))
        durations |= {"dock": Duration(DOCKING)} if drain else {}
        self.domain = dataclasses.replace(domain, durations=durations)
        self.goal = " and ".join(
            f"at({b}) = {t[1]} and not held({b})" for b, t in self.trips.items()
        )

    def formula(self, text=None):
        return parse_formula(text or self.goal, self.domain.variables)

    def states(self, actions):
        found = [self.domain.initial]
        for action in actions:
            found.append(intended_state(self.domain, found[-1], action))
        return found

    def least_seconds(self, *, is_greedy=False):
        """Of the rounds that set no box down on the way, or of always going to the nearest stop."""
        queue, done = [(0.0, 0, (0,) * len(self.trips), 100.0)], {}
        while queue:
            seconds, here, stages, charge = heapq.heappop(queue)
            if set(stages) == {2}:
                return seconds
            if charge > done.get((here, stages), 0):
                done[here, stages] = charge
                options = sorted(self._next_stops(seconds, here, stages, charge))
                for option in options[:1] if is_greedy else options:
                    heapq.heappush(queue, option)
        return None

    def _next_stops(self, seconds, here, stages, charge):
        stops = [(0, stages, DOCKING)] if self.drain else []
        for n, (stage, trip) in enumerate(zip(stages, self.trips.values(), strict=True)):
            if stage == 1 or (stage == 0 and stages.count(1) < self.room):
                stops.append((trip[stage], (*stages[:n], stage + 1, *stages[n + 1 :]), HANDLING))
        for place, after, work in stops:
            metres = math.dist(self.spots[here], self.spots[place])
            total = seconds + work + (place != here) * (SETTING_OFF + PACE * metres)
            if (left := charge - self.drain * metres) >= 15:
                yield total, place, after, 100.0 if after == stages else left

    def _config(self, chance):
        can_pick = f"at(b) = robot and not held(b) and count(x in box, held(x)) < {self.room}"
        rules = {
            "go": [
                {"when": "robot != to", "then": {"robot": "to"}, "chance": chance},
                {"each": {"b": "box"}, "when": "held(b)", "then": {"at(b)": "robot'"}},
            ],
            "pick": [{"when": can_pick, "then": {"held(b)": True}, "chance": chance}],
            "drop": [{"when": "held(b)", "then": {"held(b)": False}}],
        }
        initial = {f"at({box})": trip[0] for box, trip in self.trips.items()}
        config = {
            "domains": {"place": len(self.spots), "box": list(self.trips)},
            "variables": {"robot": "place", "at(box)": "place", "held(box)": "bool"},
            "initial": {"robot": 0, **initial, **{f"held({box})": False for box in self.trips}},
            "actions": {
                name: {
                    "parameters": {"to": "place"} if name == "go" else {"b": "box"},
                    "rules": own,
                }
                for name, own in rules.items()
            },
            "sensors": {
                axis: {
                    "given": ["robot"],
                    "known": {p: {"mean": at[n], "sigma": 0.1} for p, at in enumerate(self.spots)},
                }
                for n, axis in enumerate("xy")
            },
        }
        if self.drain:
            drained = f"battery - {self.drain} * distance(robot, to)"
            rules["go"].append({"when": "true", "then": {"battery": drained}})
            config["actions"]["dock"] = [{"when": "robot = 0", "then": {"battery": 100}}]
            config["variables"]["battery"], config["initial"]["battery"] = "number", 100
            config["keep"] = ["battery >= 15"]
        return config
