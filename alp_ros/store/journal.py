"""What a store has recorded: each step with the answer given then, and the changes between."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config
from alp_ros.learner import Learner
from alp_ros.learning.step import Event, EventKind, Step
from alp_ros.model.domain import Domain
from alp_ros.model.edits import Edit, Lineage, edited
from alp_ros.model.names import split_call
from alp_ros.model.news import News
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State, Variables
from alp_ros.store.file import StoreFile, sealed
from alp_ros.store.format2 import object_name

_ROWS_AT_ONCE = 1_000  # so that a reader holds neither much memory nor a long lock
to_json = json.JSONEncoder(separators=(",", ":"), default=lambda number: number.tolist()).encode

Change = dict[str, Any]
"""Something done between two steps. Its first key is `tune`, `edit`, `action` or `tell`."""


@dataclass(frozen=True)
class Record:
    observation: Observation
    time: float | None
    step: Step
    """As it was answered then. Its values may since have been merged, split or retired."""
    told: State = field(default_factory=dict)
    """What news had set since the step before."""

    def start(self, last: State) -> State:
        """The state that the step began in, from the one that the step before it ended in."""
        if not self.told and last.keys() <= self.step.state.keys():
            return last
        return {v: value for v, value in {**last, **self.told}.items() if v in self.step.state}


def apply_change(learner: Learner, change: Change) -> None:
    if "tune" in change:
        learner.tune(**change["tune"])
    elif "edit" in change:
        learner.edit(Edit(*change["edit"]))
    elif "tell" in change:  # as it was read then, since another version may read the text otherwise
        learner.take_news(News([(d, name) for d, name in change["objects"]], change["values"]))
    else:
        learner.add_action(change["action"])


def changed(model: Config, change: Change) -> Config:
    """The same change, made to a published model that has been brought past the next step."""
    if "tell" in change:  # that step has its objects and its state
        return model
    if "tune" in change:
        return dataclasses.replace(model, learning=model.learning.replace(**change["tune"]))
    if "edit" in change:
        return dataclasses.replace(model, domain=edited(model.domain, Edit(*change["edit"])))
    actions = {**model.domain.actions}
    actions.setdefault(change["action"], ())
    return dataclasses.replace(model, domain=dataclasses.replace(model.domain, actions=actions))


def as_change(edit: Edit) -> Change:
    return {"edit": dataclasses.astuple(edit)}


def as_told(text: str, news: News) -> Change:
    return {"tell": text, "objects": news.objects, "values": news.values}


def todays_states(records: Sequence[Record], today: Variables) -> list[State]:
    """Each answer's plain variables. A value that came to nothing, or was split, is not known."""
    lineage, states = Lineage(today), list[State]()
    for record in reversed(records):
        then = record.step.state
        replacements = {
            name: ()
            if (value := then.get(name)) is None
            else lineage.replacements(term.domain, value)
            for name, term in today.plain.items()
        }
        states.append(
            {name: own[0] if len(own) == 1 else None for name, own in replacements.items()}
        )
        for edit in reversed(record.step.edits):
            lineage.go_back_before(edit)
    return states[::-1]


def observe(learner: Learner, seen: Observation) -> Step:
    return learner.observe(
        seen.action, seen.readings, failed=seen.failed, aborted=seen.aborted, seconds=seen.seconds
    )


def observe_or_look(learner: Learner, seen: Observation, domain: Domain) -> Step:
    """For a step out of its time, whose argument may go by a name that has changed since."""
    try:
        return observe(learner, seen)
    except AlpError:
        return observe(learner, first_look(seen, domain))


def first_look(seen: Observation, domain: Domain) -> Observation:
    """The same readings as following nothing, and so without those of the action's arguments."""
    sensors = domain.sensors
    readings = {n: r for n, r in seen.readings.items() if {n, split_call(n)[0]} & sensors.keys()}
    return Observation(None, readings, seen.failed)


class Journal:
    """New entries wait in memory until a `flush` has succeeded."""

    def __init__(self, file: StoreFile, prior: Domain) -> None:
        self._file = file
        self._variables = prior.variables.in_state
        self._has_numbers = bool(prior.variables.numbers)
        self._new_steps: list[tuple[int, str, int]] = []
        self._new_changes: list[tuple[int, int, str, int]] = []

    @property
    def waiting(self) -> int:
        return len(self._new_steps)

    @cached_property
    def last_change(self) -> int:
        """They are numbered from 1. News must not be taken twice, so a checkpoint notes this."""
        with self._file.translated():
            return self._file.value("SELECT coalesce(max(rowid), 0) FROM changes")

    def add_step(self, observation: Observation, time: float | None, step: Step) -> None:
        sure = step.confidence
        confidence = {v: round(sure[v], 4) if v in sure else None for v in step.state}
        row = [
            observation.action,
            observation.readings,
            observation.failed,
            time,
            self._packed(step.state),
            self._packed(confidence),
            None if step.predicted is None else self._packed(step.predicted),
            [(e.kind, e.text, e.subject, e.value, e.other, e.name) for e in step.events],
        ]
        more = [observation.aborted, observation.seconds, step.action]
        if self._has_numbers:
            row += [*more, step.spread, step.predicted_spread]
        elif observation.aborted or observation.seconds is not None or step.action != row[0]:
            row += more
        self._new_steps.append((step.number, *sealed(to_json(row))))

    def add_change(self, before_step: int, change: Change) -> None:
        self.last_change += 1
        self._new_changes.append((self.last_change, before_step, *sealed(to_json(change))))

    def flush(self) -> None:
        database = self._file.database
        with self._file.transaction(), self._file.translated():
            # A commit that reported failure may have reached the disk all the same.
            database.executemany("REPLACE INTO steps VALUES (?, ?, ?)", self._new_steps)
            database.executemany(
                "REPLACE INTO changes (rowid, before_step, data, crc) VALUES (?, ?, ?, ?)",
                self._new_changes,
            )
        self._new_steps.clear()
        self._new_changes.clear()

    def records(self, start: int, stop: int) -> Iterator[Record]:
        query = "SELECT number, data, crc FROM steps WHERE number >= ? AND number < ? ORDER BY 1"
        for first in range(start, stop, _ROWS_AT_ONCE):
            last = min(first + _ROWS_AT_ONCE, stop)
            rows = self._file.rows(query, first, last)
            if len(rows) < last - first:
                raise self._file.damaged("steps are missing")
            told: dict[int, dict[str, Any]] = {}
            for before_step, change in self.changes(first, last - 1):
                told.setdefault(before_step, {}).update(change.get("values", ()))
            yield from (self._record(number, data, told.get(number, {})) for number, data in rows)

    def tries(self, stop: int, today: Domain) -> Iterator[tuple[State, str]]:
        """Each action that was carried out, after the plain variables before it, latest first.

        They are in today's values. One that was split stands for the part that kept its number.
        """
        variables = today.variables
        lineage, later, told = Lineage(variables), "", dict[str, Any]()

        def now(domain: str, value: int | None) -> int | None:
            return None if value is None else next(iter(lineage.replacements(domain, value)), None)

        for end in range(stop, 0, -_ROWS_AT_ONCE):
            for record in reversed(list(self.records(max(end - _ROWS_AT_ONCE, 0), end))):
                step, seen = record.step, record.observation
                if later:
                    plain, state = variables.plain.items(), {**step.state, **told}
                    yield {name: now(v.domain, state.get(name)) for name, v in plain}, later
                told = dict(record.told)
                for edit in reversed(step.edits):
                    lineage.go_back_before(edit)
                name, scope = today.bind(step.action or "", {})
                domains = today.parameters.get(name, {})
                values = [now(d, scope.arguments.get(p)) for p, d in domains.items()]
                known = [value for value in values if value is not None]
                is_try = len(known) == len(values) and not seen.failed
                later = variables.ground(name, domains.values(), known) if is_try else ""

    def changes(self, start: int, stop: int, held: int = 0) -> list[tuple[int, Change]]:
        """Those before each step from `start` to `stop`, both included, with the step.

        Those up to the number `held` are left out.
        """
        query = "SELECT before_step, data, crc FROM changes WHERE before_step BETWEEN ? AND ?"
        rows = self._file.rows(f"{query} AND rowid > ? ORDER BY rowid", start, stop, held)
        return [(before_step, _change(json.loads(data))) for before_step, data in rows]

    def _packed(self, by_variable: Mapping[str, Any]) -> Any:
        """The prior's variables go by their order. With a new object's, all go by name."""
        is_usual = tuple(by_variable) == self._variables
        return list(by_variable.values()) if is_usual else dict(by_variable)

    def _unpacked(self, packed: Any) -> dict[str, Any]:
        if isinstance(packed, dict):
            return packed
        return dict(zip(self._variables, packed, strict=True))

    def _record(self, number: int, data: str, told: State) -> Record:
        action, readings, failed, time, state, sure, predicted, events, *rest = json.loads(data)
        aborted, seconds, ground_action = rest[:3] or (False, None, action)
        step = Step(
            number,
            ground_action,
            self._unpacked(state),
            {v: chance for v, chance in self._unpacked(sure).items() if chance is not None},
            None if predicted is None else self._unpacked(predicted),
            tuple(Event(*e) if e[5:] else _old_event(*e) for e in events),
            *rest[3:],
        )
        readings = {name: tuple(r) if isinstance(r, list) else r for name, r in readings.items()}
        return Record(Observation(action, readings, failed, aborted, seconds), time, step, told)


def _change(stored: Change) -> Change:
    """Before format 3, a name was a change of its own kind."""
    if "name" not in stored:
        return stored
    domain, value, name = stored["name"]
    return as_change(Edit("name", domain, value, name=name))


def _old_event(kind: EventKind, text: str, subject: str, value: int, other: int) -> Event:
    return Event(kind, text, subject, value, other, object_name(kind, text, subject, value))
