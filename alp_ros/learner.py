"""The library's front door."""

from __future__ import annotations

import dataclasses
import math
import os
import random
import reprlib
from collections.abc import Callable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config import Config, load_config
from alp_ros.learning.loop import Preset, learn_step
from alp_ros.learning.settings import TRUST_PARAMETERS
from alp_ros.learning.step import Event, Step
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Observation, Reading, label
from alp_ros.model.variables import State
from alp_ros.planning.experience import Experience
from alp_ros.planning.exploration import Advice, Explorer

_LARGEST_READING = 1e100

VERSIONS = {"paper": 1, "robust": 1}
"""Raise a preset's whenever a release changes its snapshot or its answers. A store then drops its
snapshots, and a new learner takes over from the published model."""


class Learner:
    """Learns a planning domain from one observation after each action."""

    def __init__(self, config: Config) -> None:
        _require(config, Config, "Learner.from_config takes a path; Learner itself needs a Config")
        self._prior = config
        self._preset = _make_preset(config)
        self._actions = list(config.domain.actions)
        self._names = {domain: dict(n) for domain, n in config.domain.variables.names.items()}
        self._experience = Experience(config.domain)
        self._steps = 0
        self._domain: Domain | None = None

    @classmethod
    def from_config(cls, config: str | os.PathLike[str], **learning: Any) -> Learner:
        """Start from a config file, or a shipped one by name. Keywords override `learning`."""
        _require(config, str | os.PathLike, "a config must be a path or a shipped one's name")
        loaded = load_config(os.fsdecode(config))
        return cls(dataclasses.replace(loaded, learning=loaded.learning.replace(**learning)))

    def observe(
        self,
        action: str | None,
        readings: Mapping[str, Reading | None],
        *,
        failed: bool = False,
        aborted: bool = False,
        seconds: float | None = None,
    ) -> Step:
        """Learn from the readings after an action, or from a first look where it is None.

        A missing, NaN or infinite reading is left out. A failed action moves the state and
        teaches no rule. So does an aborted one, which also counts as a try that did not work.
        Input that is refused changes nothing.
        """
        aborted = aborted is not False and _flag("aborted", aborted)
        failed = (failed is not False and _flag("failed", failed)) or aborted
        observation = Observation(action, self._clean(readings), failed, aborted, _seconds(seconds))
        if action is not None:
            self.add_action(action)
        before = self.state
        step = learn_step(self._preset, observation, self._steps)
        self._experience.note(before, step, failed=failed)
        self._steps += 1
        self._domain = None
        return step

    def run(self, act: Callable[[str], Mapping[str, Reading | None]], steps: int) -> Iterator[Step]:
        """Explore for at most `steps` actions. `act` carries one out and returns the readings."""
        if not callable(act):
            raise _refusal("act must be a function that carries out an action", act)
        _require(steps, Integral, "steps must be a whole number")
        return self._run(act, steps)

    def values(self, variable: str) -> list[int]:
        """The variable's confirmed values."""
        return list(self._preset.values(self._domain_of(variable)))

    def successor(self, state: State, action: str) -> dict[str, int | None]:
        """What the published rules predict."""
        _require(state, Mapping, "a state must be a mapping from variables to values")
        _require(action, str, "an action must be a name")
        if action not in self._actions:
            raise AlpError(f"{action!r} is not an action; {suggest(str(action), self._actions)}")
        for variable, value in state.items():
            self._domain_of(variable)
            if value is not None:
                _require(_plain(value), Integral, f"{variable!r} must be a value's number or None")
        whole = {variable: _plain(state.get(variable)) for variable in self._preset.state}
        return self.domain.successor(whole, action)

    def plan(self, goal: str) -> list[str] | None:
        """Actions that reach the goal from here: none if it holds, None if no plan is known."""
        from alp_ros.model.parser import parse_formula
        from alp_ros.planning.search import find_plan

        _require(goal, str, 'a goal must be a formula such as "robot = 2"')
        domain = self.domain
        return find_plan(domain, self._preset.state, parse_formula(goal, domain.variables))

    def explore(self) -> str:
        """The action to try next: the first on the way to what is least known."""
        if self._preset.settings.exploration == "random":
            return self._explorer().choices(self._preset.state)[0]
        return self.advice().action

    def is_explored(self) -> bool:
        """Whether little is left to learn in the states that the rules can reach from here."""
        return self.advice().explored

    # The rest serves the package's own nodes, commands and store, and is not a public interface.

    @property
    def steps(self) -> int:
        return self._steps

    @property
    def state(self) -> dict[str, int | None]:
        return dict(self._preset.state)

    @property
    def domain(self) -> Domain:
        """The learned domain. Building it takes time in proportion to its size."""
        if self._domain is None:
            domain = self._preset.domain()
            kept = {
                name: {value: text for value, text in names.items() if value in values}
                for name, names in self._names.items()
                if (values := set(domain.variables.domains[name])) & set(names)
            }
            variables = dataclasses.replace(domain.variables, names=kept)
            self._domain = dataclasses.replace(domain, variables=variables)
        return self._domain

    @property
    def config(self) -> Config:
        """The learned domain with the sensing and learning sections: the next run's prior."""
        return dataclasses.replace(self._prior, domain=self.domain, learning=self._preset.settings)

    def advice(self) -> Advice:
        """`explore` and `is_explored` from one search."""
        advice = self._explorer().advise(self._preset.state)
        is_random = self._preset.settings.exploration == "random"
        return advice._replace(action=self.explore()) if is_random else advice

    def rivals(self) -> list[tuple[State, float]]:
        """The last step's likeliest states with their chances, best first."""
        return self._preset.rivals()

    def tune(self, **trust: float) -> None:
        """Change alpha, beta, delta or epsilon from the next step on."""
        for key in trust:
            if key not in TRUST_PARAMETERS:
                raise AlpError(f"{key!r} cannot be tuned; {suggest(key, TRUST_PARAMETERS)}")
        self._preset.settings = self._preset.settings.replace(**trust)

    def name_value(self, domain: str, value: int, name: str) -> None:
        """Record a name that the caller has checked."""
        self._names.setdefault(domain, {})[value] = name
        self._domain = None

    def snapshot(self) -> dict[str, Any]:
        """Plain JSON data from which a learner with the same config carries on identically."""
        return {
            "steps": self._steps,
            "actions": list(self._actions),
            "names": {domain: list(names.items()) for domain, names in self._names.items()},
            "trust": {key: getattr(self._preset.settings, key) for key in TRUST_PARAMETERS},
            "preset": self._preset.snapshot(),
            "experience": self._experience.snapshot(),
        }

    @classmethod
    def restore(cls, config: Config, snapshot: dict[str, Any]) -> Learner:
        learner = cls(config)
        learner._steps = snapshot["steps"]
        learner._actions = list(snapshot["actions"])
        learner._names = {domain: dict(names) for domain, names in snapshot["names"].items()}
        learner.tune(**snapshot["trust"])
        learner._preset.restore(snapshot["preset"])
        if "experience" in snapshot:  # else it is for `recall` to count again
            learner._experience.restore(snapshot["experience"])
        return learner

    @classmethod
    def take_over(cls, model: Config, steps: int) -> Learner:
        """Go on from what another learner published. Until it learns, it publishes just that."""
        learner = cls(model)
        learner._steps, learner._domain = steps, model.domain
        return learner

    def recall(self, before: State, observation: Observation, step: Step) -> None:
        """Count a step of an earlier learner as tried, so that exploration does not start over."""
        self._experience.note(before, step, failed=observation.failed)

    def _run(
        self, act: Callable[[str], Mapping[str, Reading | None]], steps: int
    ) -> Iterator[Step]:
        for _ in range(steps):
            action = self.explore()
            readings = act(action)
            if not hasattr(readings, "items"):
                raise _refusal("act must return the readings as a mapping by sensor", readings)
            yield self.observe(action, readings)

    def _explorer(self) -> Explorer:
        preset, prior = self._preset, self._prior.domain
        # Seeded afresh, so that asking changes nothing and a resumed run chooses alike.
        shuffler = random.Random(f"{preset.settings.seed} {self._steps}")
        actions = shuffler.sample(self._actions, len(self._actions))
        sizes = {domain: len(preset.values(domain)) for domain in prior.variables.domains}
        return Explorer(actions, prior.allows, preset.predict, self._experience, sizes)

    def _domain_of(self, variable: str) -> str:
        domain_of = self._prior.domain.variables.domain_of
        if not isinstance(variable, str) or variable not in domain_of:
            raise AlpError(f"{variable!r} is not a variable; {suggest(str(variable), domain_of)}")
        return domain_of[variable]

    def _clean(self, readings: Mapping[str, Any]) -> dict[str, Reading]:
        sensors = self._prior.domain.sensors
        clean: dict[str, Reading] = {}
        if not hasattr(readings, "items"):
            raise _refusal("the readings must be a mapping by sensor", readings)
        for name, reading in readings.items():
            if name not in sensors:
                raise AlpError(f"{name!r} is not a sensor; {suggest(str(name), sensors)}")
            if reading is None:
                continue
            if sensors[name].family == "categorical":
                if (text := _label(name, reading)) is not None:
                    clean[name] = text
                continue
            try:
                number = float(reading)
            except (TypeError, ValueError, OverflowError):
                remedy = "give a number, or make its family categorical"
                raise AlpError(f"sensor {name!r} read {reprlib.repr(reading)}; {remedy}") from None
            if abs(number) < _LARGEST_READING:  # false for NaN too
                clean[name] = number
        return clean

    def add_action(self, action: object) -> None:
        if isinstance(action, str) and action in self._actions:
            return
        if not isinstance(action, str) or not action.strip():
            raise AlpError(f"an action needs a name, not {action!r}; None is a first look")
        if len(action) > limits.NAME_LENGTH:
            raise AlpError(f"an action's name is limited to {limits.NAME_LENGTH} characters")
        if len(self._actions) >= limits.ACTIONS:
            raise AlpError(f"cannot add action {action!r}: the limit is {limits.ACTIONS} actions")
        self._actions.append(action)
        self._preset.add_action(action)
        self._preset.events.append(Event("action_added", f"new action {action}", action))


def _refusal(demand: str, given: object) -> AlpError:
    return AlpError(f"{demand}, not {reprlib.repr(given)}")


def _require(given: object, kind: Any, demand: str) -> None:
    if not isinstance(given, kind):
        raise _refusal(demand, given)


def _plain(given: Any) -> Any:
    """Python's own type for a numpy scalar or a 0-d array."""
    return given.item() if getattr(given, "ndim", None) == 0 and hasattr(given, "item") else given


def _flag(name: str, given: object) -> bool:
    _require(_plain(given), int | float | None, f"{name} must be True or False")
    return bool(given)


def _seconds(given: object) -> float | None:
    if given is None:
        return None
    plain = _plain(given)
    if isinstance(plain, bool) or not isinstance(plain, Real) or not 0 <= plain < _LARGEST_READING:
        raise _refusal("seconds must be a number that is not negative", given)
    return float(plain)


def _label(sensor: str, reading: object) -> str | None:
    if isinstance(reading, str):
        return label(reading)
    plain = _plain(reading)
    try:
        return label(plain) if isinstance(plain, str | int) or math.isfinite(plain) else None
    except (TypeError, ValueError, OverflowError):
        remedy = "give a label as text or a number, such as bytes(tag).hex()"
        raise AlpError(f"sensor {sensor!r} read {reprlib.repr(reading)}; {remedy}") from None


def _make_preset(config: Config) -> Preset[Any]:
    if config.learning.preset == "paper":
        from alp_ros.learning.paper.preset import PaperPreset

        return PaperPreset(config.domain, config.learning)
    from alp_ros.learning.robust.preset import RobustPreset

    return RobustPreset(config.domain, config.learning)
