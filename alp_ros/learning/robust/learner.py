"""The robust preset: joins the model's parts to each step of the loop."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from alp_ros.learning.loop import Preset
from alp_ros.learning.robust import training, tuning
from alp_ros.learning.robust.emissions.group import Measurement
from alp_ros.learning.robust.emissions.perception import Channel, Evidence
from alp_ros.learning.robust.export.constraints import PriorConstraints
from alp_ros.learning.robust.export.publish import publish, published_sensors
from alp_ros.learning.robust.inference.filter import Filter, Hypothesis, Move
from alp_ros.learning.robust.inference.tracker import Record, SensedGoal, Settled, Tracker
from alp_ros.learning.robust.layout import Fact, Facts, Ids
from alp_ros.learning.robust.mishaps.frozen import Repeats
from alp_ros.learning.robust.mishaps.shift import Suspicion, shift_event
from alp_ros.learning.robust.mishaps.watch import Mishaps
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.quantities.measures import Levels, Outset, tally
from alp_ros.learning.robust.quantities.numbers import LiveSite, read_numbers, track
from alp_ros.learning.robust.spelling import Spelling
from alp_ros.learning.robust.structure import birth
from alp_ros.learning.robust.structure.arguments import misnamed, value_meant
from alp_ros.learning.robust.structure.changes import Changes
from alp_ros.learning.robust.structure.schedule import Schedule
from alp_ros.learning.robust.transitions.action import ActionModel
from alp_ros.learning.robust.transitions.conditions import Truths
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event
from alp_ros.model.domain import Domain, bind
from alp_ros.model.edits import Edit
from alp_ros.model.executor import Executor
from alp_ros.model.formula import Formula
from alp_ros.model.names import split_call
from alp_ros.model.observation import Goal, Observation, Reading
from alp_ros.model.outcomes import Draw, likeliest
from alp_ros.model.sensor import Sensor
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import Scope, Site
from alp_ros.model.variables import State, Variables


class RobustPreset(Preset[Filter]):
    def __init__(self, prior: Domain, settings: Settings, repeats: Repeats) -> None:
        super().__init__(prior, settings)
        self._model = Model(prior, settings)
        self._numbering = Numbering({})
        self._respell()
        self._tracker = Tracker(*self._spelling.to_ids(prior.initial))
        self._constraints = PriorConstraints(prior.constraints, self._model.layout)
        self._schedule = Schedule(self._model)
        self._mishaps = Mishaps(self._model, self._tracker, repeats)
        self._record = self._tracker.records[-1]
        for name, number in self._spelling.numbers.items():
            self._model.numbers.put(number, prior.initial.get(name))
        counts = tally(self._tracker.facts, self._model.layout)
        self._record.levels = Levels(self._model.numbers.estimates, counts)
        self.state = self._to_state(self._tracker.state, self._tracker.facts)
        self._number_readings: dict[Fact, float] = {}
        self._settled: list[Settled] = []
        self._shifts: list[tuple[Channel, Suspicion]] = []
        self._weighed: tuple[Filter, list[Hypothesis], Move] | None = None

    def identify_action(self, observation: Observation) -> None:
        birth.name_labels(self._model, observation.readings, self.names)
        name, parameters = self._signature(observation.action)
        arguments = list(self._spelling.parsed(observation.action or "", parameters))
        goals = {}
        for place, (parameter, domain) in enumerate(parameters.items()):
            if readings := self._goal(observation.readings, f"{parameter}."):
                goal = SensedGoal(readings, self._model.perception.weigh_goal(readings))
                goals[place] = goal
                if arguments[place] == UNKNOWN:
                    arguments[place] = value_meant(
                        self._model, self._tracker, domain, goal, self.settings
                    )
        flags = observation.failed, observation.aborted, observation.seconds
        self._record = Record(self._tracker.records[-1].step + 1, name, tuple(arguments), *flags)
        self._record.goals = goals
        if name and observation.seconds is not None:
            self._model.latest_seconds[name] = observation.seconds
        self.action = name and self._spelling.action(name, parameters, tuple(arguments))

    def executor(self, action: str | None) -> Executor:
        return self._model.dynamics.executor(action, self._numbering)

    def above_threshold(self, observation: Observation) -> Filter:
        """There is no threshold: a new value competes with the known ones, as one hypothesis."""
        sent = () if observation.failed else self._record.goals.values()
        goals = {item.channel: item.measurement for goal in sent for item in goal.evidence}
        readings, events = self._mishaps.screen(
            self._record, observation.readings, self._is_change_foretold
        )
        self.events += events
        if self._model.numbers.noise:
            self._number_readings = read_numbers(self._model, self._spelling, readings)
        evidence = self._record.evidence = self._weigh(readings, goals)
        self._mishaps.discount_held(evidence, self._is_change_foretold)
        return Filter(self._model.layout, self._model.values, evidence, self.settings)

    def choose_state(
        self, observation: Observation, candidates: Filter, predicted: State | None
    ) -> None:
        model, tracker, record = self._model, self._tracker, self._record
        self._settled = []
        if record.action is None and record.step and not record.failed:  # else the same run goes on
            self._settled += tracker.settle(lag=0)
            tracker.forget_unread(candidates, model.perception.readable)
        action = None if record.action is None else model.dynamics.model(record.action)
        carried_out = None if record.failed else action
        truths = self._truths(action) if action else {}
        move = Move(carried_out, record.arguments, tracker.facts, model.dynamics.exogenous, truths)
        self._weighed = candidates, tracker.beam, move
        tracker.beam = candidates.advance(tracker.beam, move, self._constraints.plausibility)
        birth.give_birth(model, tracker, record)
        tracker.advance_facts(candidates, move, record)
        if model.layout.families:
            birth.give_birth_to_facts(model, tracker, record, candidates)
        if any(item.seeded for item in record.evidence):
            for domain in model.values:
                model.note_densities(domain)
        self._answer()
        if action and UNKNOWN in record.arguments:
            arguments = training.arguments_of(model, record, tracker.state)
            self.action = self._spelling.action(record.action or "", action.parameters, arguments)
        if self.settings.beta < 1:
            numbers = dict.fromkeys(self._spelling.numbers)  # they are tracked next
            as_foretold = predicted is not None and {**predicted, **numbers} == {
                **self.state,
                **numbers,
            }
            self._shifts = [*self._mishaps.shifts(record, move, as_foretold=as_foretold)]
        self._settled += tracker.settle()

    def track_numbers(self, observation: Observation, draws: Sequence[Draw] | None) -> None:
        model, record = self._model, self._record
        if model.layout.numbers:
            readings = self._number_readings
            self.events += track(model, self._spelling, record, readings, draws, self.state)
            self._answer_numbers()
        if model.layout.families:
            record.levels = Levels(record.levels.numbers, tally(record.facts, model.layout))

    def weaken_constraints(self) -> None:
        for settled in self._settled:
            revised = self._constraints.weaken(settled.after, settled.record.facts)
            if settled.record is self._record:
                revised += self._constraints.drop_broken(self._scope)
            for verdict, formula in revised:
                line = f"constraint {verdict}: {Speller(self.variables()).formula(formula)}"
                self.events.append(Event("constraint_revised", line))

    def update_rules(self) -> None:
        for settled in self._settled:
            revised = training.train_rules(self._model, settled, self.settings.alpha)
            self.events += [self._spelling.rule_revised(*revision) for revision in revised]

    def update_densities(self) -> None:
        for settled in self._settled:
            training.add_to_history(self._model, settled)
            training.remember_goals(self._model, settled)
            if self.settings.beta < 1:
                for channel in training.train_densities(settled):
                    self._schedule.note_unexplained(channel)

    def reconsider(self) -> None:
        model, changes = self._model, Changes(self._model, self._tracker, self.names)
        self._sight(changes)
        while self._shifts:
            self._follow_shift(changes, *self._shifts.pop())
        if proposal := self._schedule.advance(model, self.settings):
            self._learn_from_waiting_steps()
            self._sight(changes)
            made = len(changes.edits)
            changes.adopt(proposal)
            if len(changes.edits) > made or proposal.is_open:
                self._schedule.repeat(proposal.window)
        elif not self._schedule.is_busy and self._record.step % tuning.SWEEP == 0:
            model.history.trim()
            for domain in model.values:
                changes.retire(domain, birth.expired(model, domain, self._record.step))
                if model.layout.tracked(domain) is None and self.settings.beta < 1:
                    for value, original in birth.duplicates(model, domain):
                        changes.merge(domain, value, original)
        if changes.edits or proposal:
            self._announce(changes)

    def edit(self, edit: Edit) -> None:
        if edit.kind in ("merge", "retire"):
            self._learn_from_waiting_steps()
            changes = Changes(self._model, self._tracker, self.names)
            if name := self.names.get(edit.domain, {}).get(edit.value):
                self._mishaps.frozen.forget(name)
            changes.make(edit)
            if self._model.layout.slots_of(edit.domain):
                self._schedule.end_review()  # its values are no longer the model's
            self._announce(changes)
        else:
            plain, facts = self._spelling.to_ids(self.state)
            super().edit(edit)
            self._respell()
            self.state = self._to_state(plain, facts)

    def tell(self, values: State) -> None:
        self._learn_from_waiting_steps()
        model, spelling, record = self._model, self._spelling, self._tracker.records[-1]
        told = {}
        for name, value in values.items():
            if name in spelling.numbers:
                model.numbers.put(spelling.numbers[name], value)
            else:
                variable, domain = spelling.ground[name]
                told[variable] = spelling.id(domain, value)
        self._tracker.tell(told)
        record.levels = Levels(model.numbers.estimates, tally(record.facts, model.layout))
        self._weighed = None
        self._answer()

    def stated_constraints(self) -> tuple[Formula, ...]:
        return tuple(self._constraints.published(self._numbering))

    def sensors(self) -> Mapping[str, Sensor]:
        return published_sensors(self._model, self._numbering)

    def recall(self, observation: Observation, state: State) -> None:
        name, last = self._signature(observation.action)[0], self._tracker.records[-1]
        if name in self._model.dynamics.actions or name is None:
            record = Record(last.step + 1, name, (), observation.failed, False, None)
            record.evidence, last.step = self._weigh(observation.readings, {}), record.step
            ids = self._spelling.to_ids(state)[0]
            training.add_to_history(self._model, Settled(record, last, ids, ids))

    def add_action(self, action: str) -> None:
        self._model.dynamics.actions.append(action)

    def add_object(self, domain: str, name: str) -> None:
        values = self._model.values[domain]
        values.confirm(value := values.add(self._record.step))
        values.pinned.add(value)
        values.blank.add(value)
        values.meant.add(value)
        number = values.numbers[value]
        self.edit(Edit("name", domain, number, name=name))
        self.events.append(Event.of(Edit("add", domain, number, name=name)))

    def variables(self) -> Variables:
        return self._spelling.variables

    def site(self) -> Site:
        return self._site

    def values(self, domain: str) -> tuple[int, ...]:
        return self._spelling.variables.domains[domain]

    def has_value(self, domain: str, value: int) -> bool:
        return value in self._model.values[domain].ids

    def domain(self) -> Domain:
        self._respell()
        return publish(
            self._model,
            dataclasses.replace(self.prior, variables=self.variables()),
            self._numbering,
            self._constraints,
            self.state,
        )

    def rivals(self) -> list[tuple[State, float]]:
        """The last step is weighed again, this time with the states that the beam left out."""
        ranked = self._tracker.beam
        if self._weighed:
            step, beam, move = self._weighed
            again = step.advance(beam, move, self._constraints.plausibility, pruning_ratio=0.0)
            held = {trail[-1] for _, trail in ranked}
            ranked = [*ranked, *(h for h in again if h.trail[-1] not in held)]
        ranked = sorted(filter(self._is_shown, ranked), key=lambda hypothesis: -hypothesis.chance)
        total, facts = sum(chance for chance, _ in ranked), self._tracker.facts
        return [(self._to_state(trail[-1], facts), p / total) for p, trail in ranked]

    def frozen_sensors(self) -> set[str]:
        return self._mishaps.frozen.names

    def _learn_from_waiting_steps(self) -> None:
        self._settled = list(self._tracker.settle(lag=0))
        self.weaken_constraints()
        self.update_rules()
        self.update_densities()

    def _follow_shift(self, changes: Changes, channel: Channel, shift: Suspicion) -> None:
        self._learn_from_waiting_steps()
        self._schedule.end_review()  # it reads the old frame
        changes.shift(channel, shift)
        self.events.append(shift_event(channel, shift))
        self._weighed = None
        self._answer()

    def _is_change_foretold(self, text: str) -> bool:
        """In what a reading such as `mass` or `grip(red)` depends on."""
        if self.action is None or self._record.failed:
            return False
        variables, sensors = self.variables(), self.prior.sensors
        name = text if text in sensors else split_call(text)[0]
        parameters = {name: sensors[name].parameters}
        states = self.state, likeliest(self.state, self.draws(self.state, self.action))
        now, then = (sensors[name].key(bind(text, s, variables, parameters)[1]) for s in states)
        return None not in (now, then) and now != then

    def _announce(self, changes: Changes) -> None:
        self.events += map(Event.of, changes.edits)
        self._weighed = None
        self._respell()
        self._answer()

    def _signature(self, action: str | None) -> tuple[str | None, Mapping[str, str]]:
        if action is not None and (name := split_call(action)[0]) in self.prior.parameters:
            return name, self.prior.parameters[name]
        return action, {}

    def _goal(self, readings: Mapping[str, Reading], prefix: str) -> Goal:
        own = (text for text in readings if text.startswith(prefix))
        return {t.removeprefix(prefix): readings[t] for t in own if t not in self.prior.sensors}

    def _weigh(
        self, readings: Mapping[str, Reading], goals: Mapping[Channel, Measurement]
    ) -> list[Evidence]:
        sensors, found = self.prior.sensors, list[tuple[str, Ids, Reading]]()
        weighed = self._model.perception.channel_of
        for text, reading in readings.items():
            if text in weighed:
                found.append((text, (), reading))
            elif (name := split_call(text)[0]) in weighed and text not in sensors:
                found.append((name, self._spelling.parsed(text, sensors[name].parameters), reading))
        return self._model.perception.weigh(found, goals)

    def _is_shown(self, hypothesis: Hypothesis) -> bool:
        """Whether its values have numbers."""
        layout, values = self._model.layout, self._model.values
        pairs = zip(layout.plain, hypothesis.trail[-1], strict=True)
        return all(v == UNKNOWN or v in values[layout.domain_of[name]].numbers for name, v in pairs)

    def _sight(self, changes: Changes) -> None:
        for settled in self._settled:
            record = settled.record
            for (domain, value), sights in birth.sighted(self._model, settled).items():
                values = self._model.values[domain]
                margin = sum(sight.evidence.margin(sight.key) for sight in sights)
                goals = self._model.dynamics.with_domains(record.action, record.arguments)
                was_goal = (domain, value) in goals
                is_confirmable = values.sight(value, record.step, margin, was_goal=was_goal)
                self._schedule.note_unexplained(sights[0].evidence.channel)
                if (
                    values.candidates[value].sightings > 1
                    and value not in self._model.goals[domain].stations.values()
                    and (original := birth.duplicate_of(sights, values.confirmed)) != UNKNOWN
                ):
                    changes.merge(domain, value, original)
                elif is_confirmable:
                    changes.confirm(domain, value)
                    self._schedule.hasten(self._model, domain)
            for domain, value, original in misnamed(self._model, settled):
                changes.merge(domain, value, original)
            for domain, value in record.born.items():
                changes.drop_unless_used(domain, value)

    def _respell(self) -> None:
        for name in ("_spelling", "_site"):
            vars(self).pop(name, None)
        numbers = {domain: values.published() for domain, values in self._model.values.items()}
        if numbers != self._numbering.numbers:
            self._numbering = Numbering(numbers)

    @cached_property
    def _spelling(self) -> Spelling:
        return Spelling(self._model, self.prior.variables, self.names)

    @cached_property
    def _site(self) -> Site:
        return LiveSite(self.variables().domains, self._model)

    def _scope(self) -> Scope:
        return Scope(self.state, {}, self.variables().members, self._site, tuning.PLAIN_CHANGE)

    def _truths(self, action: ActionModel) -> Truths:
        """Of the action's conditions on numbers and counts, as the step begins."""
        record, own = self._record, action.quantities
        if action.stated_tests:
            scope = bind(self.action or "", self.state, self.variables(), self.prior.parameters)[1]
            scope.site = self._site
            found = ((test.text, test.formula.evaluate(scope)) for test in action.stated_tests)
            record.truths = {text: int(truth) for text, truth in found if truth is not None}
        if not own.thresholds:
            return record.truths
        outset = Outset(self._tracker.records[-1].levels, self._model.ruler.distance)
        measures = own.measures.of(self._tracker.state + record.arguments, outset)
        return own.truths(measures, record.truths)

    def _to_state(self, plain: Ids, facts: Facts) -> dict[str, Any]:
        return self._spelling.to_state(plain, facts) | self._numbers()

    def _numbers(self) -> dict[str, Any]:
        estimates = self._tracker.records[-1].levels.numbers
        return {name: estimates.get(number) for name, number in self._spelling.numbers.items()}

    def _answer_numbers(self) -> None:
        numbers = self._numbers()
        self.state = {**self.state, **numbers}
        self.confidence.update({name: float(n is not None) for name, n in numbers.items()})

    def _answer(self) -> None:
        state, confidence = {}, {}
        for name, (variable, domain) in self._spelling.ground.items():
            values, (value, chance) = self._model.values[domain], self._tracker.answer(variable)
            state[name] = values.number(value)
            most = tuning.PROVISIONAL_CONFIDENCE if value in values.candidates else 1.0
            confidence[name] = min(chance, most)
        self.state, self.confidence = state, confidence
        if self._model.layout.numbers:
            self._answer_numbers()
