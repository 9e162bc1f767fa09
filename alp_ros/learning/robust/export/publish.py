"""The model as a domain: confirmed values only, under their public numbers."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterable

from alp_ros.learning.robust.emissions import densities
from alp_ros.learning.robust.export import invariants
from alp_ros.learning.robust.export.constraints import PriorConstraints
from alp_ros.learning.robust.export.durations import duration
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Goal
from alp_ros.model.rules import Rule, Table
from alp_ros.model.sensor import Sensor
from alp_ros.model.variables import State


def publish(
    model: Model, outline: Domain, numbering: Numbering, stated: PriorConstraints, state: State
) -> Domain:
    """`outline` is the config's domain, with the values that are confirmed now."""
    dynamics, durations = model.dynamics, dict(model.dynamics.prior.durations)
    executors = {action: dynamics.executor(action, numbering) for action in dynamics.actions}
    tables = [rule.table.name for e in executors.values() for rule in e.rules if rule.table]
    taken = {
        name.lower() for name in (*tables, *outline.variables.declared, *model.values, *executors)
    }
    domain = dataclasses.replace(
        outline,
        actions={action: _finished(action, e.rules, taken) for action, e in executors.items()},
        assumed={action: e.assumed for action, e in executors.items() if e.assumed != f.TRUE},
        exogenous=tuple(dynamics.executor(None, numbering).rules),
        constraints=tuple(stated.published(numbering)),
        sensors=published_sensors(model, numbering),
        goals={name: goals for name in model.goals if (goals := _goals(model, name, numbering))},
    )
    for action, own in dynamics.models.items():
        if timing := duration(action, own.timed, durations.get(action), domain, numbering):
            durations[action] = timing
    timed = {action: durations[action] for action in executors if action in durations}
    domain = dataclasses.replace(domain, durations=timed)
    proposed = invariants.propose(domain, _states(model, numbering))
    domain = dataclasses.replace(domain, constraints=(*domain.constraints, *proposed))
    return domain.starting_in(state)


def _finished(action: str, rules: Iterable[Rule], taken: set[str]) -> tuple[Rule, ...]:
    """A new table is named after the action and the variable, so every export names it alike."""
    finished = []
    for rule in rules:
        if table := rule.table:
            if not table.name and not table.rows:
                continue
            name = table.name or _claimed(f"{action} {next(iter(rule.then)).name}", taken)
            table = Table(name, table.keys, dict(sorted(table.rows.items())), dict(table.no_effect))
        finished.append(dataclasses.replace(rule, table=table) if table else rule)
    return tuple(finished)


def _claimed(words: str, taken: set[str]) -> str:
    stem = re.sub(r"[^0-9A-Za-z]+", "_", words).strip("_")[:100]
    stem = stem if stem[:1].isalpha() else f"table_{stem}"
    names = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
    taken.add((name := next(name for name in names if name.lower() not in taken)).lower())
    return name


def published_sensors(model: Model, numbering: Numbering) -> dict[str, Sensor]:
    sensors = dict(model.dynamics.prior.sensors)
    for name, sensor in sensors.items():
        if sensor.number:
            sensors[name] = model.numbers.noise[sensor.number.name].published(sensor)
    for channel in model.perception.channels:
        group, keys = channel.group, {}
        for key in group.members:
            pairs = zip(channel.parents, key, strict=True)
            public = tuple(
                v if other else numbering.numbers[term.domain].get(v, -1)
                for (term, other), v in pairs
            )
            if -1 not in public:
                keys[public] = key
        for name in channel.sensors:
            sensors[name] = densities.published(group, name, sensors[name], keys)
    return sensors


def _goals(model: Model, domain: str, numbering: Numbering) -> dict[int, Goal]:
    goals, numbers = model.goals[domain], numbering.numbers[domain]
    return {numbers[value]: goals.remembered(value) for value in goals.reached if value in numbers}


def _states(model: Model, numbering: Numbering) -> list[State]:
    """Of the plain variables, at the recent steps."""
    variables, states = model.layout.variables, list[State]()
    for ids, count in Counter(map(tuple, model.history.states.array.tolist())).items():
        pairs = zip(variables, ids, strict=True)
        states += [{v.name: numbering.numbers[v.domain].get(value) for v, value in pairs}] * count
    return states
