"""Numbers, their effects and conditions on counts, in words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount, Compare, Count, Estimate, Sum, linear, spread_of
from alp_ros.model.densities import significant
from alp_ros.model.domain import Domain
from alp_ros.model.names import call
from alp_ros.model.sensor import Sensor
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import Variable

_MOST_PLACES = 9
_DIGITS = 6
_NOISE_SPAN = 6  # spreads between the least and the most of a number that stands still


class PlainSpeller(Speller):
    """Says quantifiers and counts in words. What it writes is for people, and does not parse."""

    def within(self, parameters: Mapping[str, str]) -> PlainSpeller:
        return PlainSpeller(self.variables, {**self.parameters, **parameters})

    def formula(self, formula: f.Formula) -> str:
        match formula:
            case f.Quantifier():
                return self._for("some" if formula.deciding else "every", formula)
            case Compare(Sum(0, ((1, Count() as count),)), sign, Sum(limit, ())) if sign != "!=":
                return self._for(_how_many(sign, limit), count)
        return super().formula(formula)

    def _for(self, how_many: str, node: f.Quantifier | Count) -> str:
        name, domain = node.each.name, node.each.domain
        condition = self.within({name: domain}).formula(node.condition)
        return f"(for {how_many} {domain} {name}: {condition})"


def estimated(state: Mapping[str, Any], spreads: Mapping[str, float]) -> dict[str, Any]:
    return {**state, **{name: Estimate(state[name], spread) for name, spread in spreads.items()}}


def number_text(number: float | None) -> str:
    """
    >>> number_text(Estimate(1234.5678, 0.25)), number_text(1 / 3), number_text(None)
    ('1234.57 +- 0.25', '0.333333', '?')
    """
    if number is None:
        return "?"
    if not 0 < (sigma := spread_of(number)) < math.inf:
        return f"{number:.{_DIGITS}g}"
    places = max(1 - math.floor(math.log10(sigma)), 0)  # two digits of the spread
    if places > _MOST_PLACES or abs(number) + sigma > 10**_MOST_PLACES:
        return f"{number:.6g} +- {sigma:.2g}"
    return f"{round(number, places) + 0.0:.{places}f} +- {sigma:.{places}f}"


def amount_text(variable: Variable, amount: Amount, speller: Speller) -> str:
    """Such as `battery falls by 0.4 + 0.8 * distance(robot, to) (+- 0.02 and 3% of that)`."""
    verb, total = "becomes", amount.value
    if total.factor(variable) == 1:
        total = linear([(1, total), (-1, variable)])
        rises = {size > 0 for size in (total.constant, *(f for f, _ in total.parts)) if size}
        verb = "changes by" if len(rises) != 1 else "rises by" if True in rises else "falls by"
        total = linear([(-1 if verb == "falls by" else 1, total)])
    parts = tuple((significant(factor, _DIGITS), term) for factor, term in total.parts)
    size = speller.term(Sum(significant(total.constant, _DIGITS), parts))
    spreads = [
        *([f"{amount.spread:.2g}"] if amount.spread else []),
        *([f"{100 * amount.relative_spread:.2g}% of the change"] if amount.relative_spread else []),
    ]
    within = f" (+- {' and '.join(spreads)})" if spreads else ""
    return f"{speller.term(variable)} {verb} {size}{within}"


def sensors_of(number: str, domain: Domain) -> dict[str, Sensor]:
    """Those that read a number, or a family of them."""
    return {n: s for n, s in domain.sensors.items() if s.number and s.number.name == number}


def number_facts(number: str, domain: Domain) -> str:
    """Its sensors' noise and its range, and what there is no evidence of."""
    sensors = sensors_of(number, domain)
    facts = [_sensor_text(*each) for each in sensors.items()] or ["no sensor reads it"]
    if ends := [end for sensor in sensors.values() for end in sensor.noise.range]:
        noise = min(sensor.new.get("sigma", 0.0) for sensor in sensors.values())
        if max(ends) - min(ends) > _NOISE_SPAN * noise:
            facts.append(f"seen from {min(ends):.4g} to {max(ends):.4g}")
        else:
            facts.append(f"only ever seen at about {(min(ends) + max(ends)) / 2:.4g}")
    elif sensors:
        facts.append("not read yet")
    rules = (rule for own in (*domain.actions.values(), domain.exogenous) for rule in own)
    if not any(v.name == number for rule in rules for _, then in rule.outcomes for v in then):
        facts.append("no rule changes it")
    return "; ".join(facts)


def _sensor_text(name: str, sensor: Sensor) -> str:
    sigma = sensor.new.get("sigma")
    noise = "noise that is not known yet" if sigma is None else f"a noise of {sigma:.2g}"
    return f"read by {call(name, sensor.parameters)} with {noise}"


def _how_many(sign: str, limit: float) -> str:
    """
    >>> _how_many("<", 3), _how_many(">=", 0.5), _how_many("<=", 0.5)
    ('at most 2', 'at least 1', 'no')
    """
    if sign == "=":
        return f"exactly {limit:g}" if limit else "no"
    if sign in ("<", "<="):
        most = math.ceil(limit) - 1 if sign == "<" else math.floor(limit)
        return f"at most {most}" if most else "no"
    return f"at least {math.floor(limit) + 1 if sign == '>' else math.ceil(limit)}"
