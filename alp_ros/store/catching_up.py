"""Bringing a published model up to date with steps that another learner answered after it.

Learning from those steps afresh would number the new values differently, and names, goals and the
journal all go by the numbers. So the values are taken from the journal's events, and its answers
are given to the learner as one more sensor, which leaves it only densities and rules to fit.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from alp_ros.formats.config import Config
from alp_ros.learner import Learner
from alp_ros.model import formula as f
from alp_ros.model.densities import Categorical, Density
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.observation import Observation
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.terms import split_call
from alp_ros.model.variables import State, Variables
from alp_ros.store.journal import Record, first_look, observe_or_look

LOOK_BACK = 1_000
"""Steps before the model's last, from which the rules of a value split or merged are relearned."""
_ANSWER_ERROR = 1e-3  # an answer is overruled only by readings that plainly belong elsewhere
# Readings that a value is fitted to before any step is taught, so that no other takes its place.
_LOOKS_AT_NEW, _LOOKS_AT_HALF = 3, 20
_REGROUPINGS = ("value_split", "value_merged", "value_retired")

_Value = tuple[str, int]
"""A domain and a number."""


def caught_up(model: Config, steps: int, records: Sequence[Record]) -> Config:
    """The model after the records, of which it already holds those before step `steps`."""
    lineage = _Lineage(model.domain, steps, records)
    domain = lineage.revised()
    added = (record.step.action for record in records if record.step.number >= steps)
    actions = {_action_name(action, domain): () for action in added if action}
    answer_sensors = {_sensor_of(v): _answer_sensor(v, domain.variables) for v in lineage.sensed}
    taught = dataclasses.replace(
        domain,
        actions={**domain.actions, **{a: () for a in actions if a not in domain.actions}},
        sensors={**domain.sensors, **answer_sensors},
    )
    # Epsilon 1 adds no value. Beta 1 would leave the new values with no density.
    settings = model.learning.replace(epsilon=1.0, beta=min(model.learning.beta, 0.99))
    learner = Learner(Config(taught, learning=settings))
    for seen, follows in lineage.lessons():
        observe_or_look(learner, seen if follows else first_look(seen, taught), taught)
    learned = learner.domain
    sensors = {name: sensor for name, sensor in learned.sensors.items() if name in domain.sensors}
    # Where the steps held no news, the rules stay as they were published.
    rules = {**learned.actions, **{name: domain.actions[name] for name in lineage.foretold()}}
    learned = dataclasses.replace(learned, sensors=sensors, actions=rules)
    return dataclasses.replace(model, domain=starting_in(learned, records[-1].step.state))


def starting_in(domain: Domain, state: State) -> Domain:
    """What is not one of its values, or breaks one of its constraints, starts as not known."""
    variables = domain.variables
    initial = {
        name: state.get(name) if state.get(name) in variables.values(name) else None
        for name in variables.domain_of
    }
    for constraint in domain.constraints:
        if domain.holds(constraint, initial) is False:
            initial.update({name: None for name in f.variables_in(constraint) if name in initial})
    return dataclasses.replace(domain, initial=initial)


class _Lineage:
    """What became of each value that the records speak of."""

    def __init__(self, domain: Domain, steps: int, records: Sequence[Record]) -> None:
        self._domain, self._steps, self._records = domain, steps, records
        variables = domain.variables
        given = {item for sensor in domain.sensors.values() for item in sensor.given}
        self.sensed = {name: kind for name, kind in variables.declared.items() if name in given}
        """The variables that have a sensor of their own, with their domains."""
        self._values = {(d, value) for d, values in variables.domains.items() for value in values}
        self._used = {name: variables.next_value(name) - 1 for name in variables.domains}
        self._names = {name: dict(named) for name, named in variables.names.items()}
        self._split: set[_Value] = set()
        self._looks: Counter[_Value] = Counter()
        self._merged: set[_Value] = set()
        for record in records:
            if record.step.number >= steps:
                self._follow(record)

    def _follow(self, record: Record) -> None:
        numbered = [(d, record.step.state.get(name)) for name, d in self.sensed.items()]
        for event in record.step.events:
            domain = event.subject or ""
            if domain not in self._used or event.value is None:
                continue
            value, other = (domain, event.value), (domain, event.other or 0)
            if event.kind == "value_added":
                self._values.add(value)
                self._looks[value] = _LOOKS_AT_NEW
                # An object comes with its name, where another value has its number.
                word = event.text.removeprefix(f"new {domain} ")
                if word not in (event.text, str(event.value)):
                    self._names.setdefault(domain, {})[event.value] = word
            elif event.kind == "value_retired":
                self._values.discard(value)
            elif event.kind == "value_merged":
                self._merged.update({value} & self._values)
                self._values.discard(value)
                if name := self._names.get(domain, {}).get(event.value):
                    self._names[domain].setdefault(other[1], name)
            elif event.kind == "value_split":
                self._values.add(value)
                self._split.add(other)
                self._looks[value] = self._looks[other] = _LOOKS_AT_HALF
            else:
                continue
            numbered.append(value)
        for name, number in numbered:
            self._used[name] = max(self._used[name], number or 0)

    def revised(self) -> Domain:
        """The domain with today's values, less what it knew of those that went or were split."""
        old = self._domain.variables
        domains = {d: tuple(sorted(v for of, v in self._values if of == d)) for d in old.domains}
        names = {d: {v: n[v] for v in n if v in domains[d]} for d, n in self._names.items()}
        variables = dataclasses.replace(
            old,
            domains=domains,
            names={name: named for name, named in names.items() if named},
            reserved={d: n for d, n in self._used.items() if n > max(domains[d], default=-1)},
        )
        gone = {(d, value) for d in domains for value in old.domains[d]} - self._values
        domain = _Pruner(old, gone, self._split, {}).domain(self._domain)
        return starting_in(dataclasses.replace(domain, variables=variables), domain.initial)

    def foretold(self) -> set[str]:
        """The actions of which every later step went as predicted, among the same values."""
        later = [record for record in self._records if record.step.number >= self._steps]
        if any(event.kind in _REGROUPINGS for record in later for event in record.step.events):
            return set()
        return self._domain.actions.keys() - {
            _action_name(record.step.action, self._domain)
            for record in later
            if record.step.action and record.step.predicted != record.step.state
        }

    def lessons(self) -> Iterator[tuple[Observation, bool]]:
        """Observations with their answers, and whether each follows on from the one before."""
        answered = list(zip(self._records, self._answers(), strict=True))
        wanted = self._looks.copy()
        for record, answer in reversed(answered):  # the latest answers are the surest
            if answer and any(wanted[value] > 0 for value in self._pairs(answer)):
                wanted.subtract(self._pairs(answer))
                yield _with_answer(record.observation, answer), False
        # The model lacks the steps after it, and has lost those to and from a value that changed.
        changed = self._split | self._merged
        touches = [not changed.isdisjoint(self._pairs(r.step.state)) for r in self._records]
        lacks = [
            record.step.number >= self._steps or any(touches[max(place - 1, 0) : place + 1])
            for place, record in enumerate(self._records)
        ]
        follows = False
        for place, (record, answer) in enumerate(answered):
            if answer is None or not any(lacks[place : place + 2]):
                follows = False
            else:
                yield _with_answer(record.observation, answer), follows and lacks[place]
                follows = True

    def _answers(self) -> list[dict[str, int] | None]:
        """None for a step in a value that came to nothing. A value split since is left out."""
        heirs: dict[_Value, int | None] = {value: value[1] for value in self._values}
        answers: list[dict[str, int] | None] = []
        for record in reversed(self._records):
            state = record.step.state
            given = {v: (d, n) for v, d in self.sensed.items() if (n := state.get(v)) is not None}
            known = {v: n for v, value in given.items() if (n := heirs.get(value)) is not None}
            answers.append(known if all(value in heirs for value in given.values()) else None)
            for event in reversed(record.step.events):
                if event.subject is None or event.value is None or event.other is None:
                    continue
                value, other = (event.subject, event.value), (event.subject, event.other)
                if event.kind == "value_split":
                    heirs[other] = None
                elif event.kind == "value_merged" and other in heirs:
                    heirs[value] = heirs[other]
        return answers[::-1]

    def _pairs(self, state: State) -> list[_Value]:
        return [(d, n) for name, d in self.sensed.items() if (n := state.get(name)) is not None]


@dataclasses.dataclass(frozen=True)
class _Pruner:
    """Drops all that speaks of a value that is gone, and what was learned of one that was split."""

    variables: Variables
    gone: set[_Value]
    split: set[_Value]
    parameters: f.Parameters

    def domain(self, domain: Domain) -> Domain:
        inside = {a: self._within(domain.parameters.get(a, {})) for a in domain.actions}
        return dataclasses.replace(
            domain,
            constraints=tuple(filter(self._stands, domain.constraints)),
            actions={a: inside[a]._rules(rules) for a, rules in domain.actions.items()},
            sensors={name: self._sensor(sensor) for name, sensor in domain.sensors.items()},
            forbidden={},
            assumed={a: given for a, given in domain.assumed.items() if inside[a]._stands(given)},
            durations={a: inside[a]._duration(d) for a, d in domain.durations.items()},
            exogenous=self._rules(domain.exogenous),
        )

    def _within(self, parameters: f.Parameters) -> _Pruner:
        return dataclasses.replace(self, parameters={**self.parameters, **parameters})

    def _keeps(self, uses: Iterable[tuple[object, object]], *, is_learned: bool = True) -> bool:
        """Each use is a term with its value."""
        values = {
            (f.term_domain(term, self.variables, self.parameters), value)
            for term, value in uses
            if isinstance(term, str)
        }
        return values.isdisjoint(self.gone) and (not is_learned or values.isdisjoint(self.split))

    def _stands(self, formula: f.Formula) -> bool:
        return self._keeps(_compared(formula), is_learned=False)

    def _sensor(self, sensor: Sensor) -> Sensor:
        keeps = self._within(sensor.parameters)._keeps
        known = {k: d for k, d in sensor.known.items() if keeps(zip(sensor.given, k, strict=True))}
        return dataclasses.replace(sensor, known=known)

    def _duration(self, duration: Duration) -> Duration:
        rows = duration.rows.items()
        kept = {k: row for k, row in rows if self._keeps(zip(duration.keys, k, strict=True))}
        return dataclasses.replace(duration, rows=kept)

    def _rules(self, rules: Iterable[Rule]) -> tuple[Rule, ...]:
        return tuple(kept for rule in rules if (kept := self._within(rule.each)._rule(rule)))

    def _rule(self, rule: Rule) -> Rule | None:
        if not self._keeps_rule(rule):
            return None
        if (table := rule.table) is None:
            return rule
        pairs = zip(table.rows.items(), rule.by_row(), strict=True)
        rows = {key: row for (key, row), plain in pairs if self._keeps_rule(plain)}
        return dataclasses.replace(rule, table=dataclasses.replace(table, rows=rows))

    def _keeps_rule(self, rule: Rule) -> bool:
        effects = (pair for _, then in rule.outcomes for pair in then.items())
        uses = itertools.chain(_compared(rule.when), effects)
        return self._keeps(uses, is_learned=rule.held + rule.failed > 0)


def _action_name(action: str, domain: Domain) -> str:
    name = split_call(action)[0]
    return name if name in domain.parameters else action


def _compared(formula: f.Formula) -> list[tuple[str, int]]:
    return [(atom.variable, atom.value) for atom in f.atoms(formula) if isinstance(atom, f.Is)]


def _sensor_of(variable: str) -> str:
    return f"_answered_{variable}"


def _answer_sensor(variable: str, variables: Variables) -> Sensor:
    known: dict[Key, Density] = {
        (value,): Categorical({str(value): 1 - _ANSWER_ERROR})
        for value in variables.values(variable)
    }
    return Sensor((variable,), "categorical", {"error": _ANSWER_ERROR}, known)


def _with_answer(seen: Observation, answer: Mapping[str, int]) -> Observation:
    labels = {_sensor_of(variable): str(value) for variable, value in answer.items()}
    return dataclasses.replace(seen, readings={**seen.readings, **labels})
