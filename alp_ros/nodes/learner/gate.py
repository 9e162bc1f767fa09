"""The check that every command of the executive passes, just before it is sent.

It runs in the learner, which has the present model and hears the sensors. It knows no ROS.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from alp_ros.formats.config import Config
from alp_ros.model.arithmetic import Estimate
from alp_ros.model.densities import Categorical, Density, Numeric
from alp_ros.model.formula import TRUE, conjuncts
from alp_ros.model.observation import Reading
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import unquantified
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import Expression, Scope, Variable, find
from alp_ros.model.variables import State
from alp_ros.planning.keep import at_risk, kept_and_broken, spelled
from alp_ros.planning.resources import is_far

_CLEAR_LOG_ODDS = math.log(5)
"""Readings that are this much likelier under one value than under another tell the two apart."""


class _Witness(NamedTuple):
    """A reading that bears on a variable."""

    name: str
    """Such as `rssi(red)`."""
    sensor: str
    arguments: State


@dataclass(frozen=True)
class Gate:
    config: Config
    action: str
    state: State
    confidence: Mapping[str, float]
    """Empty before the first step, while the state is the config's."""
    min_confidence: float
    at_last_step: Mapping[str, Reading]
    latest: Mapping[str, Reading]
    is_first: bool = False
    """Whether the model has taken no step. Some robots' sensors say nothing until they move."""

    def objection(self) -> str:
        """Why the action must not be sent now. Empty if it may be."""
        domain, name = self.config.domain, self._bound[0]
        guarded = self._variables([domain.forbidden.get(name, TRUE)])
        if not domain.allows(self.action, self.state):
            speller = Speller(domain.variables, domain.parameters.get(name, {}))
            return f"it is forbidden where {speller.formula(domain.forbidden[name])}"
        problems = [self._unseen(each, is_guarded=True) or self._unsure(each) for each in guarded]
        problems += self._risks() if domain.keep else ()
        if not self.is_first:
            if not self.latest:
                return _nothing_from(self.config.sensing.sources)
            used: list[Expression] = [domain.assumed.get(name, TRUE)]
            for rule in self._rules:
                used += [*_conditions(rule), *(target for target, _ in rule.effects)]
            problems += [self._unseen(each) for each in self._variables(used)]
        return next(filter(None, problems), "")

    def doubt(self) -> str:
        """Why a plan cannot count on the action. An exploration may try it all the same."""
        domain, (name, scope) = self.config.domain, self._bound
        if not domain.draws(self.action, self.state):
            return "the model no longer expects it to work here"
        applying = (rule for rule in self._rules if rule.when.evaluate(scope))
        needed = [domain.assumed.get(name, TRUE), *(c for r in applying for c in _conditions(r))]
        return next(filter(None, map(self._unsure, self._variables(needed))), "")

    def _risks(self) -> Iterator[str]:
        """A part of `keep` that is broken already stops nothing, as the robot must get back."""
        domain, state = self.config.domain, self.state
        if parts := at_risk(domain, state, self.action, kept_and_broken(domain, state, 0.0)[0]):
            yield f"it could break {spelled(domain, parts)} of `keep`"
        for part in (p for x in domain.keep for p in conjuncts(unquantified(x, domain.variables))):
            for variable in self._variables([part]):
                problem = self._unseen(variable, is_guarded=True) or self._unsure(variable)
                if problem and at_risk(domain, {**state, variable: None}, self.action, [part]):
                    yield problem

    @cached_property
    def _bound(self) -> tuple[str, Scope]:
        return self.config.domain.bind(self.action, self.state)

    @cached_property
    def _rules(self) -> list[Rule]:
        """One with parameters of its own is a side effect on other objects, not a precondition."""
        return [r for r in self.config.domain.actions.get(self._bound[0], ()) if not r.each]

    def _variables(self, expressions: Iterable[Expression]) -> list[str]:
        """The ground ones. Where an argument is not known, any of its family may be meant."""
        members, found = self.config.domain.variables.members, list[str]()
        for variable in find(Variable, *expressions):
            name = variable.ground(self._bound[1])
            found += [name] if name else members[variable.name].values()
        return list(dict.fromkeys(found))

    def _unsure(self, variable: str) -> str:
        """Neither a plan nor `allows` relies on a value that is not known."""
        confidence = self.confidence.get(variable, 1.0)
        if self.state.get(variable) is None or confidence >= self.min_confidence:
            return ""
        least = f"min_confidence is {self.min_confidence:g}"
        return f"the confidence in {variable} is {confidence:.2f}, and {least}"

    def _unseen(self, variable: str, *, is_guarded: bool = False) -> str:
        """Why the sensors do not bear the value out. `forbidden` rests on a guarded variable."""
        witnesses = self._witnesses.get(variable, [])
        fresh = [w for w in witnesses if w.name in self.latest and w.name in self.at_last_step]
        if variable in self.config.domain.variables.ground_numbers:
            return self._misread(variable, witnesses) if is_guarded else ""
        odds = self._log_odds(variable, fresh, self.latest)
        silent = [
            each.name
            for each in witnesses
            if each not in fresh and (is_guarded or not self._may_be_silent(each, bool(fresh)))
        ]
        if silent and (not fresh or max(odds.values(), default=-math.inf) > -_CLEAR_LOG_ODDS):
            return _nothing_from(silent)
        rivals = [value for value in odds if odds[value] > _CLEAR_LOG_ODDS]
        if rivals and not is_guarded:  # what the learner has already weighed is no news
            before = self._log_odds(variable, fresh, self.at_last_step)
            rivals = [value for value in rivals if before[value] <= 0]
        if rivals:
            names = ", ".join(each.name for each in fresh)
            return f"the readings of {names} no longer fit the value of {variable}"
        return ""

    def _misread(self, number: str, witnesses: list[_Witness]) -> str:
        """A reading that the learner has already weighed is no news."""
        if not (fresh := [each for each in witnesses if each.name in self.latest]):
            return _nothing_from(each.name for each in witnesses) if witnesses else ""
        for name, sensor, _ in fresh:
            noise = self.config.domain.sensors[sensor].new.get("sigma")
            reading, earlier = (
                self.latest[name],
                [self.state.get(number), self.at_last_step.get(name)],
            )
            known = [each for each in earlier if isinstance(each, float)]
            if not isinstance(noise, float | int) or not isinstance(reading, float) or not known:
                continue
            if all(is_far(Estimate(reading, noise), each) for each in known):
                return f"the readings of {name} no longer fit the value of {number}"
        return ""

    def _may_be_silent(self, witness: _Witness, has_company: bool) -> bool:
        """A tag reader has nothing to say while no tag is near."""
        sensor = self.config.domain.sensors[witness.sensor]
        if sensor.parameters:
            return self.config.sensing.sources[witness.sensor].unheard is None
        return has_company and sensor.family == "categorical"

    def _log_odds(
        self, variable: str, witnesses: list[_Witness], readings: Mapping[str, Reading]
    ) -> dict[int, float]:
        """For each other value against the variable's own, with the rest of the state as it is."""
        if (own_value := self.state.get(variable)) is None:
            return {}
        state = dict(self.state)
        owns = [self._density(each, state) for each in witnesses]
        odds = {v: 0.0 for v in self.config.domain.variables.values(variable) if v != own_value}
        for value in odds:
            state[variable] = value
            for witness, own in zip(witnesses, owns, strict=True):
                other, reading = self._density(witness, state), readings[witness.name]
                if own is None and other is not None:
                    own = _around(self.at_last_step[witness.name], other)
                if own is not None and other is not None:
                    odds[value] += other.log_pdf(reading) - own.log_pdf(reading)
        return odds

    def _density(self, witness: _Witness, state: State) -> Density | None:
        domain = self.config.domain
        sensor = domain.sensors[witness.sensor]
        key = sensor.key(domain.variables.scope(state, witness.arguments))
        return None if key is None else sensor.known.get(key)

    @cached_property
    def _witnesses(self) -> dict[str, list[_Witness]]:
        """By variable, those that read it. Where none does, those that compare it with another."""
        variables = self.config.domain.variables
        direct, compared = (defaultdict[str, list[_Witness]](list) for _ in range(2))
        for name in self.config.sensing.sources:
            sensor = self.config.domain.sensors[name]
            domains, read = sensor.parameters.values(), find(Variable, *sensor.given)
            for values in variables.combinations(domains):
                arguments = dict(zip(sensor.parameters, values, strict=True))
                witness = _Witness(variables.ground(name, domains, values), name, arguments)
                for variable in read:
                    if ground := variable.ground(variables.scope(self.state, arguments)):
                        (direct if variable in sensor.terms else compared)[ground].append(witness)
        return {**compared, **direct}


def _conditions(rule: Rule) -> list[Expression]:
    return [rule.when, *(rule.table.keys if rule.table else ())]


def _around(reading: Reading, like: Density) -> Density | None:
    """A stand-in for the density of a value that is too new to be published."""
    if isinstance(like, Numeric) and isinstance(reading, float):
        return like.from_moments(reading, like.moments[1])
    return Categorical.around(reading, {}) if isinstance(reading, str) else None


def _nothing_from(sensors: Iterable[str]) -> str:
    return f"there is no fresh reading of {', '.join(sensors)}; see /diagnostics"
