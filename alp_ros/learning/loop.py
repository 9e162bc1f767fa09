"""The paper's Algorithm 1. A preset supplies its parts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event, Step
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State

Candidates = TypeVar("Candidates")


def learn_step(preset: Preset[Any], observation: Observation, number: int) -> Step:
    """One turn of the loop, from the reading on. `Learner.run` explores and acts around it."""
    action = observation.action
    predicted = None if action is None else preset.predict(preset.state, action)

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
    return Step(number, action, dict(preset.state), dict(preset.confidence), predicted, events)


class Preset(ABC, Generic[Candidates]):
    """A model that is being learned, and one way to take each step of the loop.

    Its observations are clean: readings are finite and of known sensors, and actions were added.
    """

    def __init__(self, prior: Domain, settings: Settings) -> None:
        self.settings = settings
        """Alpha, beta, delta and epsilon may change between steps."""
        self.state: State = dict(prior.initial)
        self.confidence: dict[str, float] = {}
        self.events: list[Event] = []

    # The steps of the loop, in order.

    @abstractmethod
    def predict(self, state: State, action: str) -> dict[str, int | None]:
        """The successor under the rules as they stand."""

    @abstractmethod
    def above_threshold(self, observation: Observation) -> Candidates | None:
        """The states that explain the readings, if any do."""

    def above_threshold_outside_constraints(self, observation: Observation) -> Candidates | None:
        """The same among the assignments that `above_threshold` passed over."""
        return None

    @abstractmethod
    def extend_domains(self, observation: Observation) -> Candidates:
        """Algorithms 2 and 3: add values and their densities, and give the candidates then."""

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
