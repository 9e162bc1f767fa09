"""The robust preset's part in each step of the loop."""

from __future__ import annotations

from typing import Any

from alp_ros.learning.loop import Preset
from alp_ros.learning.robust import beam, second_thoughts
from alp_ros.learning.robust.candidates import Candidates
from alp_ros.learning.robust.forecasting import Forecaster
from alp_ros.learning.robust.layout import Case, Ids, Record
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.publish import publish
from alp_ros.learning.robust.redecoding import Redecoding
from alp_ros.learning.robust.regrouping import regroupings_for
from alp_ros.learning.robust.settling import Settled, settle
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State

_WORTH_SAYING = 0.4  # an unread variable's confidence, under which it is "not known"
_PROVISIONAL_CONFIDENCE = 0.8


class RobustPreset(Preset[Candidates]):
    def __init__(self, prior: Domain, settings: Settings) -> None:
        super().__init__(prior, settings)
        self._memory = Memory(prior)
        self.state = self._memory.values.to_state(self._memory.beam[0].trail[-1])
        self._regroupings = regroupings_for(self._memory)
        self._redecoding = Redecoding(self._memory)
        self._candidates: Candidates | None = None
        self._update: beam.Update | None = None
        self._settled: list[Settled] = []

    def predict(self, state: State, action: str) -> dict[str, int | None]:
        values = self._memory.values
        return values.to_state(self._memory.dynamics.successor(values.to_ids(state), action))

    def above_threshold(self, observation: Observation) -> Candidates | None:
        """A constraint only lowers a state's chance, so this looks outside them too."""
        memory, action, readings = self._memory, observation.action, observation.readings
        if action is not None and memory.history:
            for steadiness in memory.steadiness:
                steadiness.note(memory.steps, memory.history[-1].readings, action, readings)
        candidates = self._candidates = Candidates(memory, readings)
        return None if candidates.doubtful and self.settings.epsilon < 1 else candidates

    def extend_domains(self, observation: Observation) -> Candidates:
        assert self._candidates
        self._candidates.extend()
        return self._candidates

    def choose_state(
        self, observation: Observation, candidates: Candidates, predicted: State | None
    ) -> None:
        memory, settings = self._memory, self.settings
        novelty = (1 - settings.epsilon) / max(settings.epsilon, 1e-3)
        forecaster = Forecaster(memory, observation, candidates.seen, settings.delta)
        self._update = beam.Update(
            memory.beam,
            [forecaster.forecasts(trail[-1]) for _, trail in memory.beam],
            candidates.options,
            beam.Trust(min(2 * settings.delta, 1.0), novelty),
            memory.constraints.plausibility if memory.constraints else None,
        )
        memory.beam = beam.advance(self._update)
        candidates.seed_densities()
        best = memory.beam[0].trail[-1]
        confidence = tuple([beam.marginal(memory.beam, i, value) for i, value in enumerate(best)])
        lesson = None if observation.failed else observation.action
        seen = tuple(candidates.seen)
        memory.history.append(
            Record(memory.steps, lesson, observation.readings, seen, best, confidence)
        )
        memory.steps += 1
        self._answer(best, confidence, [offered.is_read for offered in candidates.options])
        if predicted and predicted != self.state and not observation.failed:
            self.events += surprises(observation.action, predicted, self.state)
        self._settled = settle(memory)

    def _answer(self, best: Ids, confidence: tuple[float, ...], read: list[bool]) -> None:
        layout = self._memory.layout
        state: dict[str, int | None] = {}
        for name in layout.declared:
            variable = layout.index[name]
            id_, sure = best[variable], min(confidence[variable], 1.0)
            if id_ is None or not (read[variable] or sure >= _WORTH_SAYING):
                state[name], sure = None, 0.0
            else:
                values = self._memory.values.of[variable]
                value = values.by_id[id_]
                state[name] = values.number(value)
                sure = sure if value.confirmed else min(sure, _PROVISIONAL_CONFIDENCE)
            self.confidence[name] = sure
        self.state = state

    def weaken_constraints(self) -> None:
        for settled in self._settled if self._memory.constraints else ():
            for line in self._memory.constraints.weaken(settled.record.state):
                self.events.append(Event("constraint_revised", line))

    def update_rules(self) -> None:
        """A variable's rule learns only from a step at both ends of which it was known."""
        memory = self._memory
        for record, before, seen_before, *_ in self._settled if self.settings.alpha < 1 else ():
            if record.action is None or seen_before is None:
                continue
            action, after = record.action, record.state
            known = [i for i, seen in enumerate(record.seen) if seen and seen_before[i]]
            case = Case(record.step, before, after, memory.dynamics.expected(before, action))
            for variable in memory.dynamics.learn(action, case, known, self.settings.alpha):
                self.events.append(self._rule_revised(action, before, variable))

    def _rule_revised(self, action: str, before: Ids, variable: int) -> Event:
        values, name = self._memory.values, self._memory.layout.names[variable]
        start = values.to_state(before)
        end = values.to_state(self._memory.dynamics.successor(before, action))[name]
        where = ", ".join(f"{v} = {value}" for v, value in start.items() if value is not None)
        change = f"leaves {name} alone" if end == start[name] else f"sets {name} to {end}"
        return Event("rule_revised", f"{action} {change} where {where}", action)

    def update_densities(self) -> None:
        for settled in self._settled:
            record = settled.record
            for factor in self._memory.factors:
                key = factor.key(record.state)
                if key in factor.cells and (readings := factor.select(record.readings)):
                    factor.learn(key, readings, record.step, self.settings.beta)

    def reconsider(self) -> None:
        memory, settings = self._memory, self.settings
        events = second_thoughts.reconsider(memory, self._settled, settings)
        for event in events:
            if event.subject and event.kind in ("value_added", "value_split"):
                self._redecoding.values_changed(event.subject)
        self._redecoding.advance(settings.alpha, settings.beta)
        for regrouping in self._regroupings:
            events += regrouping.advance(settings)
        self.events += events
        if any(event.kind != "value_added" for event in events):
            record = memory.history[-1]
            self._answer(memory.beam[0].trail[-1], record.confidence, list(record.seen))

    def add_action(self, action: str) -> None:
        self._memory.dynamics.add_action(action)

    def values(self, domain: str) -> tuple[int, ...]:
        return tuple(sorted(self._memory.values.domains[domain].confirmed().values()))

    def domain(self) -> Domain:
        return publish(self._memory, self.state)

    def rivals(self) -> list[tuple[State, float]]:
        """The last step is weighed again, this time with the states too faint for the beam."""
        ranked = self._memory.beam
        if self._update and self._candidates:
            self._candidates.offer_all_near()
            ranked = beam.advance(self._update, faintest=0.0)
        to_state = self._memory.values.to_state
        return [(to_state(trail[-1]), chance) for chance, trail in ranked]

    def snapshot(self) -> dict[str, Any]:
        return {
            "state": dict(self.state),
            "confidence": dict(self.confidence),
            "memory": self._memory.snapshot(),
            "redecoding": self._redecoding.snapshot(),
            "regroupings": [regrouping.snapshot() for regrouping in self._regroupings],
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.state, self.confidence = dict(snapshot["state"]), dict(snapshot["confidence"])
        self._memory.restore(snapshot["memory"])
        self._redecoding.restore(snapshot["redecoding"])
        for regrouping, saved in zip(self._regroupings, snapshot["regroupings"], strict=True):
            regrouping.restore(saved)


def surprises(action: str | None, predicted: State, state: State) -> list[Event]:
    return [
        Event(
            "surprise", f"after {action}, {name} is {value}, not {expected}", name, value, expected
        )
        for name, value in state.items()
        if value is not None and (expected := predicted[name]) not in (None, value)
    ]
