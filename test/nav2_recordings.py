"""The traffic that Nav2's default behaviour tree leaves in a bag, on trips among four places."""

import itertools
import math
import random

import numpy as np
from recordings import header, make, pose, statuses, text, write_bag

EXECUTING, SUCCEEDED, CANCELED, ABORTED = 2, 4, 5, 6
PLACES = {"dock": (0, 0), "hall": (3, 0), "lab": (3, 3), "store": (0, 3)}
HEADINGS = {"dock": 0.0, "hall": 1.0, "lab": 2.0, "store": -2.0}
SPEED = 1.0


class Traffic:
    """`messages` are (seconds, topic, message). `tells` are the optional topics to publish."""

    def __init__(self, *tells, namespace="", start=0.0):
        self.messages, self.time, self.at = [], start, PLACES["dock"]
        self._tells, self._namespace = tells, namespace
        self._goals, self._ids, self._noise = {}, itertools.count(1), random.Random(0)
        self._localise()

    def trip(self, place, ending=SUCCEEDED):
        """One that does not succeed stops a third of the way."""
        self.time += 2
        goal, aim = PLACES[place], pose(*PLACES[place], HEADINGS[place])
        self._tell("goal_pose", aim, -0.01)
        self._begin("navigate_to_pose")
        start, seconds = self.at, round(math.dist(self.at, goal) / SPEED)
        for second in range(seconds if ending == SUCCEEDED else seconds // 3):
            self._begin("compute_path_to_pose", 0.01)
            self._tell("plan", make("nav_msgs/Path", header("map"), [pose(*self.at), aim]))
            self._end("compute_path_to_pose", SUCCEEDED, 0.02)
            self._begin("follow_path", 0.03)
            if second:
                self._end("follow_path", ABORTED, 0.04)
            self.time += 1
            share = (second + 1) / seconds
            self.at = tuple(a + (b - a) * share for a, b in zip(start, goal, strict=True))
            self._localise()
        self._end("follow_path", ending, 0.01)
        self._end("navigate_to_pose", ending, 0.02)
        self._tell("action_done", text(f"go_to_{place}"), 0.03)
        return self

    def tour(self, trips):
        chance, place = random.Random(1), "dock"
        for _ in range(trips):
            self.trip(place := chance.choice([each for each in PLACES if each != place]))
        return self

    def follow_waypoints(self, trips):
        self._begin("follow_waypoints", 1.9)
        self.tour(trips)
        self._end("follow_waypoints", SUCCEEDED, 0.07)
        return self

    def write(self, path, *others):
        return write_bag(path, sorted(itertools.chain(self.messages, *others), key=lambda m: m[0]))

    def _send(self, topic, message, delay=0.0):
        self.messages.append((self.time + delay, f"{self._namespace}/{topic}", message))

    def _tell(self, topic, message, delay=0.015):
        if topic in self._tells:
            self._send(topic, message, delay)

    def _localise(self):
        place = pose(*(self._noise.gauss(each, 0.04) for each in self.at)).pose
        unsure = make("geometry_msgs/PoseWithCovariance", place, np.zeros(36))
        self._send(
            "amcl_pose", make("geometry_msgs/PoseWithCovarianceStamped", header("map"), unsure)
        )

    def _begin(self, server, delay=0.0):
        self._goals.setdefault(server, {})[next(self._ids)] = EXECUTING
        self._publish(server, delay)

    def _end(self, server, code, delay):
        goals = self._goals[server]
        goals[next(goal for goal in goals if goals[goal] == EXECUTING)] = code
        self._publish(server, delay)

    def _publish(self, server, delay):
        recent = list(self._goals[server].items())[-3:]
        self._send(f"{server}/_action/status", statuses(*recent), delay)
