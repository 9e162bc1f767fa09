"""The memory as a domain: confirmed values only, under their public numbers."""

from __future__ import annotations

import dataclasses

from alp_ros.learning.robust.invariants import propose
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.rule_export import RuleExporter
from alp_ros.model import formula as f
from alp_ros.model.densities import Density
from alp_ros.model.domain import Domain
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.variables import State, Variables


def publish(memory: Memory, state: State) -> Domain:
    exporter = RuleExporter(memory)
    domain = Domain(
        variables=_variables(memory),
        initial={},
        constraints=tuple(memory.constraints.published(memory.values)),
        actions={action: exporter.rules(action) for action in memory.dynamics.actions},
        sensors=_sensors(memory),
        forbidden=memory.prior.forbidden,
    )
    afters = [c.after for a in memory.dynamics.actions for c in memory.dynamics.cases(a).values()]
    states = {ids: exporter.state(ids) for ids in set(afters)}
    constraints = (*domain.constraints, *propose(domain, [states[ids] for ids in afters]))
    initial = exporter.state(memory.values.to_ids(state))
    for constraint in constraints:
        if f.holds(constraint, initial) is False:  # an exception that is not yet confirmed
            initial.update(dict.fromkeys(f.variables_in(constraint)))
    in_order = {name: initial[name] for name in memory.layout.declared}
    return dataclasses.replace(domain, constraints=constraints, initial=in_order)


def _variables(memory: Memory) -> Variables:
    domains, reserved = {}, {}
    for name, values in memory.values.domains.items():
        domains[name] = tuple(sorted(values.confirmed().values()))
        if values.next_number - 1 > domains[name][-1]:
            reserved[name] = values.next_number - 1
    return dataclasses.replace(memory.prior.variables, domains=domains, reserved=reserved)


def _sensors(memory: Memory) -> dict[str, Sensor]:
    sensors = dict(memory.prior.sensors)
    for factor in memory.factors:
        numbers = {place: memory.values.of[v].confirmed() for place, v in factor.direct}
        keys = {
            tuple(numbers[place][v] if place in numbers else v for place, v in enumerate(key)): cell
            for key, cell in factor.cells.items()
            if all(key[place] in confirmed for place, confirmed in numbers.items())
        }
        for place, scale in enumerate(factor.scales):
            known: dict[Key, Density] = {}
            for key in sorted(keys):
                configured = sensors[scale.name].known.get(key)
                untouched = configured if not keys[key].visits else None
                if density := untouched or keys[key].published(place):
                    known[key] = density
            sensors[scale.name] = dataclasses.replace(sensors[scale.name], known=known)
    return sensors
