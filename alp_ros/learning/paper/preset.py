"""The paper's procedures, joined to the loop."""

from __future__ import annotations

import dataclasses
import random

from alp_ros.learning.loop import Preset
from alp_ros.learning.paper.above_threshold import Candidates, above_threshold, every_assignment
from alp_ros.learning.paper.extend_domains import extend_domains, new_values
from alp_ros.learning.paper.extend_perception import extend_perception
from alp_ros.learning.paper.next_state import next_state
from alp_ros.learning.paper.perception import Likelihood, Perception
from alp_ros.learning.paper.scope import check_within_the_paper
from alp_ros.learning.paper.update_densities import update_density
from alp_ros.learning.paper.update_rules import Transitions, Values, separated
from alp_ros.learning.paper.weaken_constraints import States
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.edits import Edit
from alp_ros.model.executor import Executor
from alp_ros.model.observation import Observation
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import Scope, State
from alp_ros.model.variables import Variables


class PaperPreset(Preset[Candidates]):
    def __init__(self, prior: Domain, settings: Settings) -> None:
        check_within_the_paper(prior)
        super().__init__(prior, settings)
        self.state = {v: prior.initial.get(v) for v in prior.variables.domain_of}
        self._variables = prior.variables
        self._states = States(prior.variables, prior.constraints)
        self._perception = {name: Perception(name, s) for name, s in prior.sensors.items()}
        self._transitions = {
            action: Transitions(separated(rules, prior.variables))
            for action, rules in prior.actions.items()
        }
        self._steps = 0
        self._rivals: list[tuple[State, float]] = []
        # What one step's procedures hand to each other.
        self._likelihoods: dict[str, Likelihood] = {}
        self._observation = Observation(None, {})
        self._before: State = {}
        self._after: dict[str, int] = {}

    def executor(self, action: str | None) -> Executor:
        return Executor(()) if action is None else self._transitions[action].executor

    def above_threshold(self, observation: Observation) -> Candidates:
        self._score(observation)
        return above_threshold(self._likelihoods.values(), self._variables, among=self._states)

    def above_threshold_outside_constraints(self, observation: Observation) -> Candidates:
        # No state passed, so whatever passes now lies outside the constraints.
        return above_threshold(self._likelihoods.values(), self._variables)

    def extend_domains(self, observation: Observation) -> Candidates:
        added = new_values(self._likelihoods.values(), self._variables)
        self._variables = extend_domains(self._variables, added)
        for domain, value in added.items():
            self.events.append(Event.of(Edit("add", domain, value)))
        new_value_of = {v: added[d] for v, d in self._variables.domain_of.items() if d in added}
        for variable, value in new_value_of.items():
            self._states.rule_out(self._variables.term(variable), value)
        for name, likelihood in self._likelihoods.items():
            perception, reading = self._perception[name], observation.readings[name]
            extend_perception(perception, reading, likelihood, new_value_of, self.settings.epsilon)
        self._score(observation)
        likelihoods = self._likelihoods.values()
        candidates = above_threshold(likelihoods, self._variables)
        return candidates or every_assignment(likelihoods, self._variables)

    def choose_state(
        self, observation: Observation, candidates: Candidates, predicted: State | None
    ) -> None:
        if observation.failed:
            predicted = None
        trusted = predicted is not None and not candidates.by_likelihood_alone
        delta = self.settings.delta if trusted else None
        rng = random.Random(f"{self.settings.seed} {self._steps}")
        choice = next_state(candidates, predicted or self.state, delta, self._variables, rng)
        self._observation, self._before, self._after = observation, self.state, choice.state
        self.state, self.confidence, self._rivals = choice.state, choice.confidence, choice.rivals
        self._steps += 1

    def weaken_constraints(self) -> None:
        if self._after not in self._states:
            revised = len(self._states.admit(self._after, self._variables))
            text = f"weakened {revised} of the constraints to allow {self._describe(self._after)}"
            self.events.append(Event("constraint_revised", text))

    def update_rules(self) -> None:
        action, before = self._observation.action, self._values(self._before)
        if action is None or self._observation.failed or before is None:
            return
        after = tuple(self._after.values())
        if self._transitions[action].update(before, after, self.settings.alpha, self._variables):
            successor = self._transitions[action].successor(self._before)
            changed = {v: value for v, value in successor.items() if value != self._before[v]}
            effect = f"gives {self._describe(changed)}" if changed else "changes nothing"
            text = f"{action} now {effect} where {self._describe(self._before)}"
            self.events.append(Event("rule_revised", text, action))

    def update_densities(self) -> None:
        for name in self._likelihoods:
            perception, reading = self._perception[name], self._observation.readings[name]
            if (key := perception.prior.key(Scope(self.state, {}))) is not None:
                update_density(perception, key, reading, self.settings.beta)

    def add_action(self, action: str) -> None:
        self._transitions[action] = Transitions(())

    def values(self, domain: str) -> tuple[int, ...]:
        return self._variables.domains[domain]

    def variables(self) -> Variables:
        return dataclasses.replace(
            self._variables, names={d: dict(n) for d, n in self.names.items()}
        )

    def domain(self) -> Domain:
        return dataclasses.replace(
            self.prior,
            variables=self.variables(),
            initial=dict(self.state),
            constraints=tuple(self._states.constraints),
            actions={a: known.published(self._variables) for a, known in self._transitions.items()},
            sensors={name: perception.published() for name, perception in self._perception.items()},
        )

    def rivals(self) -> list[tuple[State, float]]:
        return list(self._rivals)

    def _score(self, observation: Observation) -> None:
        self._likelihoods = {
            name: Likelihood.of(perception, observation.readings[name], self.settings.epsilon)
            for name, perception in self._perception.items()
            if name in observation.readings
        }

    def _values(self, state: State) -> Values | None:
        """None where a value is not known."""
        values = [state.get(variable) for variable in self._variables.domain_of]
        return None if None in values else tuple(value for value in values if value is not None)

    def _describe(self, state: State) -> str:
        plain = self._variables.plain
        known = (f.Is(plain[name], value) for name, value in state.items() if value is not None)
        return Speller(self._variables).formula(f.all_of(known))
