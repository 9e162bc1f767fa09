"""Bringing a published model up to date with steps that another learner answered after it.

Learning from those steps afresh would number the new values differently, and names, goals and the
journal all go by the numbers. So the journal's edits are made to the model, and its answers are
given to the learner as one more sensor, which leaves it only densities and rules to fit.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from alp_ros.formats.config import Config
from alp_ros.learner import Learner
from alp_ros.model.densities import Categorical, Density
from alp_ros.model.domain import Domain
from alp_ros.model.edits import Edit, edited
from alp_ros.model.observation import Observation
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.variables import State, Variables
from alp_ros.store.journal import Record, first_look, observe_or_look, todays_states

LOOK_BACK = 1_000
"""Steps before the model's last, from which the rules of a value split or merged are relearned."""
_ANSWER_ERROR = 1e-3  # an answer is overruled only by readings that plainly belong elsewhere
# Readings that a value is fitted to before any step is taught, so that no other takes its place.
_READINGS_OF_NEW, _READINGS_OF_SPLIT = 3, 20

_Value = tuple[str, int | None]
"""A domain and a number."""


def caught_up(model: Config, steps: int, records: Sequence[Record]) -> Config:
    """The model after the records, of which it already holds those before step `steps`."""
    later = [record for record in records if record.step.number >= steps]
    edits = [edit for record in later for edit in record.step.edits]
    domain = _with_todays_values(model.domain, edits, later)
    variables = domain.variables
    sensed = [name for name in variables.plain if name in domain.sensed]
    actions = {domain.bind(r.step.action, {})[0]: () for r in later if r.step.action}
    taught = dataclasses.replace(
        domain,
        actions={**domain.actions, **{a: () for a in actions if a not in domain.actions}},
        sensors={**domain.sensors, **{_sensor_of(v): _answer_sensor(v, variables) for v in sensed}},
    )
    # Epsilon 1 adds no value. Beta 1 would leave the new values with no density.
    settings = model.learning.replace(epsilon=1.0, beta=min(model.learning.beta, 0.99))
    learner = Learner(Config(taught, learning=settings))
    answers = [{v: state[v] for v in sensed} for state in todays_states(records, variables)]
    regrouped = {
        (e.domain, e.other if e.kind == "split" else e.value)
        for e in edits
        if e.kind in ("split", "merge")
    }
    regrouped &= {(d, value) for d, own in model.domain.variables.domains.items() for value in own}
    for seen in _first_looks(records, answers, edits, variables):
        observe_or_look(learner, first_look(seen, taught), taught)
    for record, seen, follows in _missing_steps(records, answers, steps, regrouped, variables):
        # News is in the values of its time, so only a look can say where it left things.
        follows = follows and record.told.keys().isdisjoint(learner.state)
        observe_or_look(learner, seen if follows else first_look(seen, taught), taught)
    for name, values in learner.variables.domains.items():  # objects that have left since
        for value in sorted(set(values) - set(variables.domains[name])):
            learner.edit(Edit("retire", name, value))
    learned = dataclasses.replace(
        learner.domain,
        variables=variables,
        sensors={name: learner.domain.sensors[name] for name in domain.sensors},
    )
    return dataclasses.replace(model, domain=learned.starting_in(records[-1].step.state))


def _with_todays_values(domain: Domain, edits: Sequence[Edit], later: Sequence[Record]) -> Domain:
    """A number that was only ever provisional stays reserved too."""
    placeholders = [
        Edit("add", name, values[0])
        for name, values in domain.variables.domains.items()
        if not domain.means_its_values(name)
    ]
    for edit in (*placeholders, *edits):
        domain = edited(domain, edit)
    variables = domain.variables
    for name, variable in variables.plain.items():
        highest = max(record.step.state.get(name) or 0 for record in later)
        variables = variables.with_domain(variable.domain, highest=highest)
    return dataclasses.replace(domain, variables=variables).starting_in(domain.initial)


def _first_looks(
    records: Sequence[Record], answers: Sequence[State], edits: Sequence[Edit], variables: Variables
) -> Iterator[Observation]:
    """A few of each value that has no density. The latest answers are the surest."""
    wanted = Counter[_Value]()
    for edit in edits:
        if edit.kind == "add":
            wanted[edit.domain, edit.value] = _READINGS_OF_NEW
        elif edit.kind == "split":
            wanted[edit.domain, edit.value] = wanted[edit.domain, edit.other] = _READINGS_OF_SPLIT
    for record, answer in zip(records[::-1], answers[::-1], strict=True):
        if any(wanted[value] > 0 for value in _values(answer, variables)):
            wanted.subtract(_values(answer, variables))
            yield _with_answer(record.observation, answer)


def _missing_steps(
    records: Sequence[Record],
    answers: Sequence[State],
    steps: int,
    regrouped: set[_Value],
    variables: Variables,
) -> Iterator[tuple[Record, Observation, bool]]:
    """Each with whether it follows on from the one before.

    The model lacks the steps after it, and has lost those to and from a value that was regrouped.
    """
    touches = [not regrouped.isdisjoint(_values(r.step.state, variables)) for r in records]
    lacks = [
        record.step.number >= steps or any(touches[max(place - 1, 0) : place + 1])
        for place, record in enumerate(records)
    ]
    follows = False
    for place, (record, answer) in enumerate(zip(records, answers, strict=True)):
        is_needed = any(lacks[place : place + 2])
        if is_needed:
            yield record, _with_answer(record.observation, answer), follows and lacks[place]
        follows = is_needed


def _values(state: State, variables: Variables) -> list[_Value]:
    return [(term.domain, state[name]) for name, term in variables.plain.items() if name in state]


def _sensor_of(variable: str) -> str:
    return f"_answered_{variable}"


def _answer_sensor(variable: str, variables: Variables) -> Sensor:
    known: dict[Key, Density] = {
        (value,): Categorical({str(value): 1 - _ANSWER_ERROR})
        for value in variables.values(variable)
    }
    return Sensor((variables.term(variable),), "categorical", {"error": _ANSWER_ERROR}, known)


def _with_answer(seen: Observation, answer: Mapping[str, int | None]) -> Observation:
    labels = {_sensor_of(name): str(value) for name, value in answer.items() if value is not None}
    return dataclasses.replace(seen, readings={**seen.readings, **labels})
