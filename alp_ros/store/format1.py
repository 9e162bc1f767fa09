"""Reading the model out of a checkpoint of format 1, which held only the learner's own fields.

That learner kept a decision tree for each action and variable, over values that went by ids.
This gives the rules and densities that it published, and is frozen with the format.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from alp_ros.formats.config import Config
from alp_ros.model import formula as f
from alp_ros.model.densities import FAMILIES, Categorical, Density, Family, Mixture, Numeric
from alp_ros.model.domain import Domain
from alp_ros.model.executor import RuleIndex
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Sensor
from alp_ros.model.simplify import restrict
from alp_ros.model.terms import Scope, Term, Value, Variable

# A leaf's effect is a value's id, or one of these. `_FOLLOWS - i` is "ends equal to variable i".
_AS_PRIOR, _UNCHANGED, _FOLLOWS = -1, -2, -3
_YOUNG = 8  # readings, up to which a density had its initialiser's shape
_CONFIRMED_BREACH = 2  # sightings, from which a state was an exception to a constraint
_FROM_AFAR = 0.25  # of a follower's cases; with more that began apart, it came from anywhere

_Ids = Sequence["int | None"]


class _Leaf(NamedTuple):
    path: list[tuple[list[Any], int | None]]
    """Each test from the root down, as a variable, another variable and an id, with its answer."""
    effect: int
    cases: list[tuple[_Ids, _Ids]]


def published_model(prior: Config, snapshot: dict[str, Any]) -> Config:
    """For the robust preset. The constraints that it proposed are left to be found again."""
    domain = _Checkpoint(prior.domain, snapshot["preset"]).domain()
    values = domain.variables.domains
    names = {
        name: kept
        for name, named in snapshot["names"].items()
        if (kept := {value: text for value, text in named if value in values[name]})
    }
    domain = dataclasses.replace(
        domain, variables=dataclasses.replace(domain.variables, names=names)
    )
    return Config(domain, prior.sensing, prior.learning.replace(**snapshot["trust"]))


class _Checkpoint:
    def __init__(self, prior: Domain, preset: dict[str, Any]) -> None:
        self._prior, self._state, self._memory = prior, preset["state"], preset["memory"]
        given = [item for sensor in prior.sensors.values() for item in sensor.given]
        self._order = sorted(prior.variables.plain.values(), key=lambda name: name not in given)
        """The variables by their positions in the checkpoint."""
        pairs = [{item.left, item.right} for item in given if isinstance(item, f.Same)]
        self._witnesses = {
            name: [earlier for earlier in self._order[:place] if {earlier, name} in pairs]
            for place, name in enumerate(self._order)
            if name not in given
        }
        """For a variable with no sensor of its own, those that it must equal to be sensed."""
        self._numbers_in = {
            name: {v["id"]: v["number"] for v in saved["values"] if v["confirmed"]}
            for name, saved in self._memory["values"].items()
        }
        self._numbers: dict[Term, dict[int | None, int]] = {
            name: self._numbers_in[name.domain] for name in self._order
        }
        self._constraints = tuple(self._weakened(*saved) for saved in self._memory["exceptions"])

    def domain(self) -> Domain:
        domains = {name: tuple(sorted(n.values())) for name, n in self._numbers_in.items()}
        highest = {name: saved["next_number"] - 1 for name, saved in self._memory["values"].items()}
        reserved = {name: last for name, last in highest.items() if last > domains[name][-1]}
        return Domain(
            dataclasses.replace(self._prior.variables, domains=domains, reserved=reserved),
            self._state,
            self._constraints,
            {saved["action"]: self._rules(saved) for saved in self._memory["dynamics"]},
            self._sensors(),
        )

    def _weakened(self, place: int, breaches: list[Any]) -> f.Formula:
        constraint = self._prior.constraints[place]
        scope, exceptions = f.compared(constraint), []
        for ids, sightings in breaches:
            numbers = [self._numbers[name].get(i) for name, i in zip(scope, ids, strict=True)]
            known = [number for number in numbers if number is not None]
            if sightings >= _CONFIRMED_BREACH and known == numbers:
                exceptions.append(f.all_of(map(f.Is, scope, known)))
        if not exceptions:
            return constraint
        if not isinstance(constraint, f.Implies):
            return f.any_of([constraint, *exceptions])
        premise = f.conjuncts(constraint.premise)
        rests = [f.all_of(a for a in f.conjuncts(e) if a not in premise) for e in exceptions]
        return f.Implies(constraint.premise, f.any_of([constraint.conclusion, *rests]))

    def _sensors(self) -> dict[str, Sensor]:
        sensors = dict(self._prior.sensors)
        groups = dict.fromkeys(sensor.given for sensor in sensors.values() if sensor.given)
        for given, factor in zip(groups, self._memory["factors"], strict=True):
            numbers = [self._numbers[x] if isinstance(x, Term) else {0: 0, 1: 1} for x in given]
            cells = {
                tuple(by_id[i] for by_id, i in zip(numbers, ids, strict=True)): cell
                for ids, cell in factor["cells"]
                if all(i in by_id for by_id, i in zip(numbers, ids, strict=True))
            }
            for place, name in enumerate(n for n in sensors if sensors[n].given == given):
                sensor, known = sensors[name], {}
                for key in sorted(cells):
                    unread = None if cells[key]["visits"] else sensor.known.get(key)
                    if density := unread or _density(sensor.family, cells[key]["lumps"], place):
                        known[key] = density
                sensors[name] = dataclasses.replace(sensor, known=known)
        return sensors

    def _rules(self, saved: dict[str, Any]) -> tuple[Rule, ...]:
        cases = {step: (before, after) for step, before, after in saved["cases"]}
        configured = self._prior.actions.get(saved["action"], ())
        by_variable: list[list[Rule]] = []
        for place, effects in enumerate(saved["effects"]):
            leaves = sorted(_leaves(effects["tree"], [], cases), key=self._sort_key)
            rules = list(self._variable_rules(place, leaves, configured, by_variable))
            by_variable.append(self._with_evidence(place, leaves, rules))
        return tuple(rule for rules in by_variable for rule in rules)

    def _variable_rules(
        self, place: int, leaves: list[_Leaf], configured: Sequence[Rule], earlier: list[list[Rule]]
    ) -> Iterator[Rule]:
        name = self._order[place]
        configured = [rule for rule in configured if name in rule.then]
        default = _AS_PRIOR if configured else _UNCHANGED
        changed = ((leaf, self._context(name, leaf)) for leaf in leaves if leaf.effect != default)
        learned = [(leaf, context) for leaf, context in changed if context != f.FALSE]
        contexts, assumed = [context for _, context in learned], self._prior.constraints
        no_longer_sure = f.all_of(c for c in assumed if c not in self._constraints)
        for rule in configured:
            when = _both(rule.when, no_longer_sure if self._witnesses.get(name) else f.TRUE)
            when = _excepting(when, contexts)
            is_replaced = _excepting(_both(rule.when, f.all_of(assumed)), contexts) == f.FALSE
            if when != f.FALSE and not (contexts and is_replaced):
                yield Rule(when, {name: rule.then[name]}, rule.held, rule.failed)
        for leaf, context in learned:
            if leaf.effect in self._numbers[name]:
                yield Rule(context, {name: Value(self._numbers[name][leaf.effect], name.domain)})
            elif leaf.effect <= _FOLLOWS:
                yield from self._following(place, leaf, context, earlier[_FOLLOWS - leaf.effect])

    def _following(
        self, place: int, leaf: _Leaf, context: f.Formula, moves: list[Rule]
    ) -> Iterator[Rule]:
        """A rule for each value that the variable it follows can end on."""
        lead = _FOLLOWS - leaf.effect
        name, leader = self._order[place], self._order[lead]
        ends = [(_both(move.when, context), move.then[leader]) for move in moves]
        starts = [before for before, after in leaf.cases if after[lead] == after[place]]
        if sum(ids[lead] != ids[place] for ids in starts) > _FROM_AFAR * len(starts):
            moving = [move.when for move in moves]
            for number in sorted(self._numbers[leader].values()):
                ends.append(
                    (
                        _excepting(_both(f.Is(leader, number), context), moving),
                        Value(number, leader.domain),
                    )
                )
        return (Rule(when, {name: end}) for when, end in ends if when != f.FALSE)

    def _context(self, name: Variable, leaf: _Leaf) -> f.Formula:
        parts = []
        for (place, other, id_), answer in leaf.path:
            tested = self._order[place]
            number = self._numbers[tested].get(answer if id_ is None else id_)
            atom: f.Formula = f.FALSE if number is None else f.Is(tested, number)
            if other is not None:
                atom = f.Same(tested, self._order[other])
            is_yes_or_no = other is not None or id_ is not None
            parts.append(f.negate(atom) if is_yes_or_no and not answer else atom)
        if witnesses := self._witnesses.get(name):
            parts.append(f.any_of(f.Same(witness, name) for witness in witnesses))
        return f.all_of(parts)

    def _sort_key(self, leaf: _Leaf) -> list[int]:
        return [self._numbers[self._order[t[0]]].get(a or 0, a or 0) for t, a in leaf.path]

    def _with_evidence(self, place: int, leaves: list[_Leaf], rules: list[Rule]) -> list[Rule]:
        name, index = self._order[place], RuleIndex([rule.when for rule in rules])
        tally: Counter[tuple[int, bool]] = Counter()
        for before, after in (case for leaf in leaves for case in leaf.cases if rules):
            state = {
                v.name: self._numbers[v].get(i) for v, i in zip(self._order, before, strict=True)
            }
            for rule in map(rules.__getitem__, index.candidates(Scope(state, {}))):
                if f.holds(rule.when, state):
                    tally[
                        id(rule), self._numbers[name].get(after[place]) == rule.values[name.name]
                    ] += 1
        return [
            Rule(r.when, r.then, r.held + tally[id(r), True], r.failed + tally[id(r), False])
            for r in rules
        ]


def _leaves(node: dict[str, Any], path: list[Any], cases: dict[int, Any]) -> Iterator[_Leaf]:
    if "test" not in node:
        yield _Leaf(path, node["effect"], [cases[step] for step in node["steps"]])
    for answer, child in node.get("children", ()):
        yield from _leaves(child, [*path, (node["test"], answer)], cases)


def _density(family: str, components: list[Any], sensor: int) -> Density | None:
    fitted = [(weight, _component(family, saved[sensor])) for weight, saved in components]
    weights = [weight for weight, part in fitted if part]
    parts = tuple(part for _, part in fitted if part)
    if len(parts) < 2:
        return parts[0] if parts else None
    return Mixture(tuple(weight / sum(weights) for weight in weights), parts)


def _component(family: str, saved: list[Any]) -> Family | None:
    kind = FAMILIES[family]
    if not issubclass(kind, Numeric):
        return Categorical(dict(saved[1])) if saved[1] else None
    count, _, _, is_pooled, centre, spread, *parameters = saved
    if not parameters:
        return None
    if is_pooled and count <= _YOUNG:
        return kind.around(centre, {"sigma": spread})
    return kind.from_moments(centre, spread)


def _fixed_by(formula: f.Formula) -> dict[str, int]:
    return f.by_text(f.required(formula))


def _given(formula: f.Formula, context: f.Formula) -> f.Formula:
    """What the formula still asks for where the context holds. An open equality stays as it is."""
    known, fixed = f.conjuncts(context), _fixed_by(context)
    parts = [part for part in f.conjuncts(formula) if part not in known]
    if f.holds(formula, fixed) is False or any(f.negate(part) in known for part in parts):
        return f.FALSE
    return f.all_of(
        part if isinstance(part, f.Same) and f.holds(part, fixed) is None else restrict(part, fixed)
        for part in parts
    )


def _both(first: f.Formula, second: f.Formula) -> f.Formula:
    return f.all_of([first, _given(second, first)])


def _excepting(formula: f.Formula, exceptions: Sequence[f.Formula]) -> f.Formula:
    fixed = _fixed_by(formula)
    for exception in exceptions:
        if f.holds(exception, fixed) is not False:
            formula = f.all_of([formula, f.negate(_given(exception, formula))])
    return formula
