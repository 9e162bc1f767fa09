"""Grids of places with hard sensing, and the Bayes filter that knows each one's true model."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from alp_ros import Learner
from alp_ros.formats.config import parse_config

STEPS = {"north": (0, 1), "south": (0, -1), "east": (1, 0), "west": (-1, 0)}
BEAMS = 360


@dataclass
class Hall:
    """Places are 1 m apart. A sensor reads the position, the walls near by, or a laser scan."""

    seed: int = 0
    columns: int = 4
    rows: int = 3
    senses: str = "position"
    spread: float = 0.15
    given: float | None = 1.0
    """The config's spread as a multiple of the true one."""
    slips: float = 0.02
    drift: float = 0.0
    """The spread of the step that each sensor's zero takes at every action."""
    false: float = 0.0
    """The share of positions that are anywhere in or around the hall."""

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.spots = np.array(list(itertools.product(range(self.columns), range(self.rows))))
        self.corner = np.array([self.columns, self.rows])
        ends = {a: np.clip(self.spots + step, 0, self.corner - 1) for a, step in STEPS.items()}
        self.ends = {action: end @ [self.rows, 1] for action, end in ends.items()}
        walls = np.array([end == np.arange(len(end)) for end in self.ends.values()]).T
        self.means = 1.5 * walls if self.senses == "walls" else self.spots.astype(float)
        self.place, self.zero = 0, np.zeros(self.means.shape[1])
        self.belief = np.eye(len(self.spots))[0]
        self.limit_hits = []
        """For each action, whether the Bayes filter was right. It is told the drift."""

    def learner(self):
        new = f", new: {{sigma: {self.given * self.spread}}}" if self.given else ""
        names = ["scan"] if self.senses == "laser" else [f"s{i}" for i in range(len(self.zero))]
        sensors = ", ".join(f"{name}: {{given: [robot]{new}}}" for name in names)
        text = f"domains: {{place: 1}}\nvariables: {{robot: place}}\nsensors: {{{sensors}}}\n"
        return Learner(parse_config(f"{text}actions: [{', '.join(STEPS)}]", "the hall"))

    @property
    def state(self):
        return {"robot": self.place}

    def states(self):
        return ({"robot": place} for place in range(len(self.spots)))

    def successor(self, state, action):
        return {"robot": int(self.ends[action][state["robot"]])}

    def random_actions(self):
        chooser = np.random.default_rng([self.seed, 1])
        return (list(STEPS)[chooser.integers(len(STEPS))] for _ in itertools.count())

    def act(self, action):
        if self.random.random() >= self.slips:
            self.place = int(self.ends[action][self.place])
        self.zero += self.random.normal(0, self.drift, len(self.zero))
        readings = self.look()
        moved = np.bincount(self.ends[action], self.belief, len(self.belief))
        self.belief = (self.slips * self.belief + (1 - self.slips) * moved) * self._fit(readings)
        self.belief /= self.belief.sum()
        self.limit_hits.append(np.argmax(self.belief) == self.place)
        return readings

    def look(self):
        if self.senses == "laser":
            return {"scan": self._scan()}
        reading = self.random.normal(self.means[self.place] + self.zero, self.spread)
        if self.random.random() < self.false:
            reading = self.random.uniform(-1, self.corner)
        return {f"s{i}": float(number) for i, number in enumerate(reading)}

    def _fit(self, readings):
        """The likelihood of each place. A scan is taken to settle it."""
        if self.senses == "laser":
            return np.arange(len(self.spots)) == self.place
        errors = (np.array(list(readings.values())) - self.zero - self.means) / self.spread
        bells = np.exp(-errors * errors / 2) / (self.spread * np.sqrt(2 * np.pi))
        return (
            (1 - self.false) * bells.prod(axis=1) + self.false / (self.corner + 1).prod() + 1e-200
        )

    def _scan(self):
        """The robot never stops on the same spot, some beams get no echo, and people pass."""
        pose = self.random.normal(self.spots[self.place] + 0.5, 0.1)
        angles = np.linspace(0, 2 * np.pi, BEAMS, endpoint=False) + self.random.normal(0, 0.05)
        ways = np.column_stack([np.cos(angles), np.sin(angles)])
        ranges = (((ways > 0) * self.corner - pose) / ways).min(axis=1)
        ranges += self.random.normal(0, 0.02, BEAMS)
        if self.random.random() < 0.2:
            ranges[(self.random.integers(BEAMS) + np.arange(30)) % BEAMS] = 0.4
        return np.where(self.random.random(BEAMS) < 0.03, np.inf, ranges).tolist()


HARD = {
    "Places 2.5 spreads apart": {"spread": 0.4},
    "A given spread 3.5 times too wide": {"given": 3.5},
    "A given spread 4 times too narrow": {"given": 0.25},
    "No spread given": {"given": None},
    "A third of the moves fail": {"slips": 0.33},
    "Drifting odometry": {"drift": 0.02},
    "One position in 20 is false": {"false": 0.05},
    "20 places with 9 distinct readings": {"senses": "walls", "columns": 5, "rows": 4},
    "A 360-beam laser, partly blocked": {"senses": "laser", "given": None},
}
