"""The paper's Algorithm 1. A preset supplies its parts."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event, Step
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State, Variables

Candidates = TypeVar("Candidates")


def learn_step(preset: Preset[Any], observation: Observation, number: int) -> Step:
    """One turn of the loop, from the reading on. `Learner.run` explores and acts around it."""
    preset.identify_action(observation)
    predicted = None if preset.action is None else preset.predict(preset.state, preset.action)

    candidates = preset.above_threshold(observation)
    if not candidates:
        candidates = preset.above_threshold_outside_constraints(observation)
    if not candidates:
        candidates = preset.extend_domains(observation)
    preset.choose_state(observation, candidates, predicted)

    preset.weaken_constraints()
    preset.update_rules()
    preset.update_densities()
    preset.reconsider()

    events, preset.events = tuple(preset.events), []
    state, confidence = dict(preset.state), dict(preset.confidence)
    return Step(number, preset.action, state, confidence, predicted, events)


class Preset(ABC, Generic[Candidates]):
    """A model that is being learned, and one way to take each step of the loop.

    Its observations are clean: readings are finite and of known sensors, and actions were added.
    """

    def __init__(self, prior: Domain, settings: Settings) -> None:
        self.settings = settings
        """Alpha, beta, delta and epsilon may change between steps."""
        self.state: State = dict(prior.initial)
        self.confidence: dict[str, float] = {}
        self.action: str | None = None
        self.events: list[Event] = []
        self.names = {domain: dict(names) for domain, names in prior.variables.names.items()}
        """The user's names for values, by domain."""
        self._declared = prior.variables

    # The steps of the loop, in order.

    def identify_action(self, observation: Observation) -> None:
        """Set `action`, with the arguments that the readings give. The paper's have none."""
        self.action = observation.action

    @abstractmethod
    def predict(self, state: State, action: str) -> dict[str, int | None]:
        """The successor under the rules as they stand."""

    @abstractmethod
    def above_threshold(self, observation: Observation) -> Candidates | None:
        """The states that explain the readings, if any do."""

    def above_threshold_outside_constraints(self, observation: Observation) -> Candidates | None:
        """The same among the assignments that `above_threshold` passed over."""
        return None

    def extend_domains(self, observation: Observation) -> Candidates:
        """Algorithms 2 and 3: add values and their densities, and give the candidates then."""
        raise AssertionError("a preset whose threshold can leave no state must extend its domains")

    @abstractmethod
    def choose_state(
        self, observation: Observation, candidates: Candidates, predicted: State | None
    ) -> None:
        """Set `state` and `confidence`, and add the step to the history."""

    @abstractmethod
    def weaken_constraints(self) -> None: ...

    @abstractmethod
    def update_rules(self) -> None: ...

    @abstractmethod
    def update_densities(self) -> None: ...

    def reconsider(self) -> None:
        """Second thoughts about earlier steps. The paper has none."""

    # What has been learned.

    @abstractmethod
    def add_action(self, action: str) -> None: ...

    @abstractmethod
    def values(self, domain: str) -> tuple[int, ...]:
        """The confirmed values, ascending."""

    def has_value(self, domain: str, value: int) -> bool:
        """Confirmed or provisional."""
        return value in self.values(domain)

    def variables(self) -> Variables:
        """The confirmed values and their names, without the cost of publishing the rules."""
        domains = {domain: self.values(domain) for domain in self._declared.domains}
        return dataclasses.replace(self._declared, domains=domains, names=self.names)

    def name_value(self, domain: str, value: int, name: str) -> None:
        self.names.setdefault(domain, {})[value] = name

    def add_object(self, domain: str, name: str) -> None:
        """Add a value with a name that has just been heard as an argument."""
        raise AssertionError("a preset that takes parameters must add objects")

    @abstractmethod
    def domain(self) -> Domain:
        """The model as it is published, with the current state as its initial one."""

    @abstractmethod
    def rivals(self) -> list[tuple[State, float]]:
        """The last step's likeliest states with their chances, best first."""

    @abstractmethod
    def snapshot(self) -> dict[str, Any]:
        """Plain JSON data from which a preset with the same prior carries on identically."""

    @abstractmethod
    def restore(self, snapshot: dict[str, Any]) -> None: ...
