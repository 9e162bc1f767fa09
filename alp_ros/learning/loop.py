"""The paper's Algorithm 1. A preset supplies its parts."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

from alp_ros.errors import AlpError
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event, Step
from alp_ros.learning.surprise import surprises
from alp_ros.model.arithmetic import spread_of
from alp_ros.model.domain import Domain, bind
from alp_ros.model.edits import Edit
from alp_ros.model.executor import Executor
from alp_ros.model.formula import Formula
from alp_ros.model.observation import Observation
from alp_ros.model.outcomes import Draw, likeliest
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Site
from alp_ros.model.variables import State, Variables

Candidates = TypeVar("Candidates")


def learn_step(preset: Preset[Any], observation: Observation, number: int) -> Step:
    """One turn of the loop, from the reading on. `Learner.run` explores and acts around it."""
    preset.identify_action(observation)
    before = preset.state
    draws = None if preset.action is None else preset.draws(before, preset.action)
    predicted = None if draws is None else likeliest(before, draws)

    candidates = preset.above_threshold(observation)
    if not candidates:
        candidates = preset.above_threshold_outside_constraints(observation)
    if not candidates:
        candidates = preset.extend_domains(observation)
    preset.choose_state(observation, candidates, predicted)
    preset.track_numbers(observation, draws)
    if draws is not None and predicted is not None and not observation.failed:
        preset.events += surprises(
            preset.action, before, draws, predicted, preset.state, preset.variables()
        )

    preset.weaken_constraints()
    preset.update_rules()
    preset.update_densities()
    preset.reconsider()

    events, preset.events = tuple(preset.events), []
    state, confidence = dict(preset.state), dict(preset.confidence)
    spread, predicted_spread = {}, {}
    for name in preset.variables().ground_numbers if preset.prior.variables.numbers else ():
        if state[name] is not None:
            state[name], spread[name] = float(state[name]), spread_of(state[name])
        if predicted and predicted.get(name) is not None:
            predicted_spread[name] = spread_of(predicted[name])
            predicted[name] = float(predicted[name])
    return Step(
        number, preset.action, state, confidence, predicted, events, spread, predicted_spread
    )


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
        self.prior = prior

    # The steps of the loop, in order.

    def identify_action(self, observation: Observation) -> None:
        """Set `action`, with the arguments that the readings give. The paper's have none."""
        self.action = observation.action

    def draws(self, state: State, action: str) -> list[Draw]:
        """The published rules that apply, as `Domain.successor` would find them now."""
        variables = self.variables()
        name, scope = bind(action, state, variables, self.prior.parameters)
        plain = variables.scope(state)
        plain.site = scope.site = self.site()
        events = self.executor(None).draws(plain, variables.domains)
        return events + self.executor(name).draws(scope, variables.domains)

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

    def track_numbers(self, observation: Observation, draws: Sequence[Draw] | None) -> None:
        """Add them to `state`, as estimates. The paper has none."""

    @abstractmethod
    def weaken_constraints(self) -> None: ...

    @abstractmethod
    def update_rules(self) -> None: ...

    @abstractmethod
    def update_densities(self) -> None: ...

    def reconsider(self) -> None:
        """Structure learning from the history. The paper has none."""

    # What has been learned.

    @abstractmethod
    def executor(self, action: str | None) -> Executor:
        """For an action's rules as `domain` publishes them, or with None for the exogenous ones."""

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
        domains = {domain: self.values(domain) for domain in self.prior.variables.domains}
        return dataclasses.replace(self.prior.variables, domains=domains, names=self.names)

    def site(self) -> Site:
        """What the published domain would say now of distances and durations."""
        return self.prior.site

    def edit(self, edit: Edit) -> None:
        """Make a person's edit, between two steps. Making it again changes nothing."""
        if edit.kind != "name" or edit.name is None:
            raise AlpError(f"the {self.settings.preset} preset cannot {edit.kind} a value")
        self.names.setdefault(edit.domain, {})[edit.value] = edit.name

    def tell(self, values: State) -> None:
        """Set some variables between two steps, so that no action is taken to have done it."""
        self.state = {**self.state, **values}
        self.confidence.update({name: float(value is not None) for name, value in values.items()})

    def stated_constraints(self) -> tuple[Formula, ...]:
        """The config's, as far as they still stand."""
        return self.domain().constraints

    def sensors(self) -> Mapping[str, Sensor]:
        """As they are published, without the cost of publishing the rules."""
        return self.domain().sensors

    def frozen_sensors(self) -> set[str]:
        """The readings, such as `x` or `grip(red)`, that are left out because they only repeat."""
        return set()

    def recall(self, observation: Observation, state: State) -> None:
        """Add to the history a step that the prior has already learned from."""

    def add_object(self, domain: str, name: str) -> None:
        """Add a value with a name that has just been heard as an argument."""
        raise AssertionError("a preset that takes parameters must add objects")

    @abstractmethod
    def domain(self) -> Domain:
        """The model as it is published, with the current state as its initial one."""

    @abstractmethod
    def rivals(self) -> list[tuple[State, float]]:
        """The last step's likeliest states with their chances, best first."""
