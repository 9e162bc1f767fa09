"""The model as a domain: confirmed values only, under their public numbers."""

from __future__ import annotations

import dataclasses
from collections import Counter

from alp_ros.learning.robust.emissions import densities
from alp_ros.learning.robust.export import invariants
from alp_ros.learning.robust.export.assumptions import assumed
from alp_ros.learning.robust.export.conditions import Numbers
from alp_ros.learning.robust.export.constraints import PriorConstraints
from alp_ros.learning.robust.export.durations import duration
from alp_ros.learning.robust.export.exogenous import Exogenous
from alp_ros.learning.robust.export.rules import TableNames, rules_of
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.transitions.configured import is_learnable
from alp_ros.model import formula as f
from alp_ros.model.densities import Density
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.terms import split_call
from alp_ros.model.variables import State, Variables


def publish(model: Model, variables: Variables, stated: PriorConstraints, state: State) -> Domain:
    numbers = {name: values.published() for name, values in model.values.items()}
    domain = dataclasses.replace(
        _with_actions(model, numbers),
        variables=variables,
        constraints=tuple(stated.published(numbers)),
        sensors=_sensors(model, numbers),
    )
    proposed = invariants.propose(domain, _states(model, numbers))
    domain = dataclasses.replace(domain, constraints=(*domain.constraints, *proposed))
    confirmed = {name: set(values) for name, values in variables.domains.items()}
    initial = {
        name: value if (value := state.get(name)) in confirmed[of] else None
        for name, of in domain.variables.domain_of.items()
    }
    for constraint in domain.constraints:
        if domain.holds(constraint, initial) is False:  # an exception that is not yet confirmed
            blanked = {split_call(term)[0] for term in f.variables_in(constraint)}
            initial = {n: None if split_call(n)[0] in blanked else v for n, v in initial.items()}
    return dataclasses.replace(domain, initial=initial)


def _with_actions(model: Model, numbers: Numbers) -> Domain:
    """An action that has never been tried keeps what the config says of it."""
    layout, prior = model.layout, model.dynamics.prior
    tried = {
        action: own
        for action in model.dynamics.actions
        if (own := model.dynamics.models.get(action)) and (len(own.tries) or len(own.timed))
    }
    trees = {
        name: [own.plain[slot].tree for own in tried.values()]
        for name, slot in layout.slots.items()
    }
    trees |= {
        name: [own.bystanders[name].tree for own in tried.values()] for name in layout.families
    }
    exogenous = {
        name: Exogenous(found, len(layout.plain), numbers) for name, found in trees.items()
    }
    tables = [rule.table.name for rules in prior.actions.values() for rule in rules if rule.table]
    table_names = TableNames({*tables, *layout.domain_of, *model.values, *model.dynamics.actions})
    actions = {action: tuple(prior.actions.get(action, ())) for action in model.dynamics.actions}
    assumptions, durations = dict(prior.assumed), dict(prior.durations)
    for action, own in tried.items():
        rules = rules_of(action, own, numbers, exogenous, table_names)
        actions[action] = (*rules, *(rule for rule in actions[action] if not is_learnable(rule)))
        assumptions[action] = assumed(own, rules, prior.assumed.get(action, f.TRUE), numbers)
        if timing := duration(own.timed, prior.durations.get(action), numbers):
            durations[action] = timing
    events: list[Rule] = []
    for name, found in exogenous.items():
        events += found.rules(next(iter(tried.values())).each.get(name, {})) if found else ()
    revised = {split_call(variable)[0] for rule in events for variable in rule.then}
    events += [r for r in prior.exogenous if revised.isdisjoint(split_call(v)[0] for v in r.then)]
    return dataclasses.replace(
        prior,
        actions=actions,
        assumed={action: when for action, when in assumptions.items() if when != f.TRUE},
        durations=durations,
        exogenous=tuple(events),
    )


def _sensors(model: Model, numbers: Numbers) -> dict[str, Sensor]:
    sensors = dict(model.dynamics.prior.sensors)
    for channel in model.perception.channels:
        group, keys = channel.group, {}
        for key in group.members:
            pairs = zip(channel.parents, key, strict=True)
            public = tuple(
                v if other else numbers[term.domain].get(v, -1) for (term, other), v in pairs
            )
            if -1 not in public:
                keys[public] = key
        for name in channel.sensors:
            known: dict[Key, Density] = {}
            for public, key in sorted(keys.items()):
                configured = None if key in group.touched else sensors[name].known.get(public)
                if density := configured or densities.published(group, name, key):
                    known[public] = density
            sensors[name] = dataclasses.replace(sensors[name], known=known)
    return sensors


def _states(model: Model, numbers: Numbers) -> list[State]:
    """Of the plain variables, at the recent steps."""
    layout, states = model.layout, list[State]()
    for ids, count in Counter(map(tuple, model.history.states.array.tolist())).items():
        pairs = zip(layout.plain, ids, strict=True)
        states += [{name: numbers[layout.domain_of[name]].get(v) for name, v in pairs}] * count
    return states
