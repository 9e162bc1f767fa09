"""What a run has not shown, as advice on what to record next."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from alp_ros.model.domain import Domain
from alp_ros.model.rules import Table
from alp_ros.model.spelling import Speller
from alp_ros.report.evidence import times
from alp_ros.report.numbers import sensors_of
from alp_ros.report.rules import ActionText, Line, signature
from alp_ros.report.run import Run
from alp_ros.report.text import counted, declaration, joined, value_label

_FEW_VISITS = 5
_MOST_EXAMPLES = 3


def gaps(domain: Domain, actions: Sequence[ActionText], run: Run) -> list[str]:
    """The most useful first."""
    return [
        *silent_sensors(run),
        *(["Keep exploring: new values are still turning up."] if run.is_growing else []),
        *_unproven_numbers(domain, run),
        *_idle_actions(actions, run, domain),
        *_rare_values(domain, run),
        *_untried_rows(domain, run),
        *(
            f"If it is safe, try {action.signature} where this is false: {action.assumed}."
            for action in actions
            if action.assumed
        ),
        *_thin_rules(actions),
    ]


def facts(action: ActionText) -> list[Line]:
    """What has evidence of its own: its rules, and for one with a table, the rows."""
    return [fact for rule in action.rules for fact in (rule.rows if rule.table else [rule])]


def silent_sensors(run: Run) -> Iterator[str]:
    if run.steps and (silent := [name for name, seen in run.samples.items() if not seen.count]):
        yield f"There was never a reading from {joined(silent)}. Check the source."


def _unproven_numbers(domain: Domain, run: Run) -> Iterator[str]:
    for name in domain.variables.numbers:
        declared = declaration(name, domain.variables)
        if not sensors_of(name, domain):
            yield f"No sensor reads {declared}, so nothing checks it. Add one that is given it."
        elif name not in domain.variables.parameters and run.numbers.never_changed(name):
            yield f"Record steps in which {declared} changes: it never has, beyond its noise."


def _idle_actions(actions: Sequence[ActionText], run: Run, domain: Domain) -> Iterator[str]:
    tried = {domain.bind(action, {})[0] for action in set(run.actions) if action is not None}
    idle = [action for action in actions if not action.rules]
    if never := [action.signature for action in idle if action.name not in tried]:
        yield f"Try {joined(never)}, for which no effect is known."
    if in_vain := [action.signature for action in idle if action.name in tried]:
        yield f"Try {joined(in_vain)} in other states: no effect has shown so far."


def _rare_values(domain: Domain, run: Run) -> Iterator[str]:
    variables = domain.variables
    for variable in variables.declared if run.steps else ():
        if variable in run.states and variable in domain.sensed:
            values, counts = np.unique(run.states[variable], return_counts=True)
            known = set(values[counts >= _FEW_VISITS].tolist())
            if rare := [v for v in variables.values(variable) if v not in known]:
                labels = joined([value_label(variable, value, variables) for value in rare])
                yield f"Spend more steps at {variable} = {labels}: seen under {times(_FEW_VISITS)}."


def _untried_rows(domain: Domain, run: Run) -> Iterator[str]:
    """A table has no row where the action does nothing, but also where it was never tried."""
    variables = domain.variables
    for action, rules in domain.actions.items() if run.steps else ():
        speller = Speller(variables, domain.parameters.get(action, {}))
        table = next((rule.table for rule in rules if rule.table), None)
        if not table or not all(k.text in (*speller.parameters, *run.states) for k in table.keys):
            continue
        domains = [key.domain for key in table.keys]
        values = [set(variables.domains[name]) for name in domains]
        seen = {*table.rows, *_tried_keys(action, table, domain, run)}
        if len(domains) == 2 and domains[0] == domains[1]:  # the way from a place to itself
            seen |= {(value, value) for value in values[0]}
        seen = {key for key in seen if all(map(set.__contains__, values, key))}
        if missing := math.prod(map(len, values)) - len(seen):
            first = next(key for key in variables.combinations(domains) if key not in seen)
            others = f", and in {counted(missing - 1, 'other untried case')}" if missing > 1 else ""
            where = speller.context(table.keys, first)
            yield f"Try {signature(action, domain)} where {where}{others}."


def _tried_keys(action: str, table: Table, domain: Domain, run: Run) -> Iterator[tuple[int, ...]]:
    plain = [key.text for key in table.keys if key.text in run.states]
    columns = (run.states[variable].tolist() for variable in plain)
    for ground, *before in set(zip(run.actions[1:], *columns, strict=False)):
        if ground is not None:
            name, scope = domain.bind(ground, dict(zip(plain, before, strict=True)))
            key = tuple(value for term in table.keys if (value := term.evaluate(scope)) is not None)
            if name == action and len(key) == len(table.keys):
                yield key


def _thin_rules(actions: Sequence[ActionText]) -> Iterator[str]:
    thin = [
        (fact.held + fact.failed, action.signature + (fact.when and f" where {fact.when}"))
        for action in actions
        if action.name is not None
        for fact in facts(action)
        if fact.is_doubtful
    ]
    if cases := list(dict.fromkeys(case for _, case in sorted(thin))):
        rest = len(cases) - _MOST_EXAMPLES
        more = f"; and {counted(rest, 'other case')} with thin evidence" if rest > 0 else ""
        yield f"Repeat {'; '.join(cases[:_MOST_EXAMPLES])}{more}."
