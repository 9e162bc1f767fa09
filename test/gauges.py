"""Small worlds with numbers, each read through noise."""

import math
import random

import yaml

from alp_ros import Learner
from alp_ros.formats.config import dump_config, parse_config


class Gauges:
    """`state` has the truth. A subclass gives `config`, `start`, `actions` and `apply`."""

    noise, unit, missing, false, step = 0.1, 1.0, 0.0, 0.0, 0.0

    def __init__(self, seed=0, more="", **traits):
        vars(self).update(traits)
        self.rng, self.state, self.seconds = random.Random(seed), dict(self.start), None
        data = yaml.safe_load(self.config) | (yaml.safe_load(more) or {})
        self.learner = Learner(parse_config(yaml.safe_dump(data, sort_keys=False), "gauges"))
        self.last = self.learner.observe(None, self.read())

    def read(self):
        found = {}
        for name, true in self.state.items():
            reading = self.rng.gauss(true, self.noise)
            if isinstance(true, float):
                reading = self.rng.uniform(0, 200) if self.rng.random() < self.false else reading
                reading = round(reading / self.step) * self.step if self.step else reading
                reading *= math.nan if self.rng.random() < self.missing else self.unit
            found[f"see_{name}"] = reading
        return found

    def choose(self):
        return self.rng.choice(self.actions)

    def act(self, action):
        self.state = self.state | self.apply(self.state, action)
        self.last = self.learner.observe(action, self.read(), seconds=self.seconds)
        return self.last

    def run(self, steps):
        for _ in range(steps):
            self.act(self.choose())
        return self

    def reopen(self):
        self.learner = Learner(parse_config(dump_config(self.learner.config), "again"))
        self.learner.observe(None, self.read())
        return self

    def after(self, action, name, **state):
        """What is foretold of one number, in the world's own unit."""
        scaled = {n: v * self.unit if isinstance(v, float) else v for n, v in state.items()}
        return self.learner.successor(scaled, action)[name] / self.unit

    def rules(self, action):
        return yaml.safe_load(dump_config(self.learner.config))["actions"][action]


class Tank(Gauges):
    """It overflows at 100, and pours only if it has a whole jug."""

    config = """
    domains: {}
    variables: {level: number}
    sensors: {see_level: {given: [level]}}
    """
    start, actions = {"level": 50.0}, ("fill", "pour", "wait")
    jug, works = 16.0, 1.0

    def choose(self):
        # It is filled and emptied in spells, so that both ends come up.
        is_filling = self.learner.steps // 25 % 2
        return self.rng.choice(["fill", "wait", "pour", *["fill" if is_filling else "pour"] * 4])

    def apply(self, state, action):
        level = state["level"]
        if action == "fill" and self.rng.random() < self.works:
            return {"level": min(level + 9, 100.0)}
        return {"level": level - self.jug} if action == "pour" and level >= self.jug else {}


class Kettle(Gauges):
    """Tea can be brewed only while the water is hot enough."""

    config = """
    domains: {}
    variables: {heat: number, tea: bool}
    sensors:
      see_heat: {given: [heat]}
      see_tea: {given: [tea], known: {true: {mean: 1, sigma: 0.1}, false: {mean: 0, sigma: 0.1}}}
    """
    start, actions = {"heat": 60.0, "tea": 0}, ("warm", "cool", "brew", "drink")

    def apply(self, state, action):
        heat = state["heat"]
        return {
            "warm": {"heat": heat + 7},
            "cool": {"heat": 0.9 * heat + 2},
            "brew": {"tea": 1} if heat >= 80 else {},
            "drink": {"tea": 0},
        }[action]


class Rail(Gauges):
    """A cart steps between stops at uneven distances, and draws power for its time too."""

    config = """
    domains: {stop: 1}
    variables: {cart: stop, charge: number}
    sensors:
      see_cart: {given: [cart], new: {sigma: 0.1}}
      see_charge: {given: [charge]}
    """
    start, actions = {"cart": 0, "charge": 900.0}, ("left", "right", "scan")
    stops, per_metre = (0, 2, 7, 8, 17, 20), 0.5

    def apply(self, state, action):
        if action == "scan":
            self.seconds = self.rng.uniform(10, 50)
            return {"charge": state["charge"] - 0.1 * self.seconds}
        place = self.stops.index(state["cart"]) + (1 if action == "right" else -1)
        end, self.seconds = self.stops[min(max(place, 0), len(self.stops) - 1)], 5.0
        drain = self.per_metre * abs(end - state["cart"]) * self.rng.gauss(1, 0.1)
        return {"cart": end, "charge": state["charge"] - drain}


class Oven(Gauges):
    """One tray is heated at a time, and all the others cool meanwhile."""

    config = """
    domains: {tray: []}
    variables: {heat(tray): number}
    actions: {bake: {parameters: {t: tray}}}
    sensors: {see_heat: {parameters: {t: tray}, given: [heat(t)]}}
    """
    start = tuple((f"heat(t{n})", 50.0 + n) for n in range(8))
    actions = tuple(f"bake(t{n})" for n in range(8))

    def apply(self, state, action):
        return {name: 200.0 if name[4:] == action[4:] else state[name] - 3 for name in state}


class Workshop(Gauges):
    """A chair takes two planks and four screws, and comes out right four times in five."""

    config = """
    domains: {}
    variables: {planks: number, screws: number, chairs: number}
    sensors:
      see_planks: {given: [planks]}
      see_screws: {given: [screws]}
      see_chairs: {given: [chairs]}
    """
    start, actions = {"planks": 0.0, "screws": 0.0, "chairs": 0.0}, ("saw", "buy", "build")

    def choose(self):
        spell = self.learner.steps // 30 % 2
        return self.rng.choice([*self.actions, "build", "build", self.actions[spell]])

    def apply(self, state, action):
        planks, screws, chairs = state.values()
        if action != "build":
            return {"planks": planks + 1} if action == "saw" else {"screws": screws + 3}
        if planks >= 2 and screws >= 4 and self.rng.random() < 0.8:
            return {"planks": planks - 2, "screws": screws - 4, "chairs": chairs + 1}
        return {}
