"""The states that actions lead to, and what each try costs. Nothing is grounded in advance."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Effect, Rule
from alp_ros.model.terms import AFTER
from alp_ros.model.variables import State
from alp_ros.planning import matching
from alp_ros.planning.matching import NO_SLOT, Bindings, Compiler, Slots, Values
from alp_ros.planning.reachability import Operator, Relaxation
from alp_ros.planning.relevance import Symmetry

Node = frozenset[tuple[int, "int | None"]]
"""A state, as the slots in which it differs from the start."""
START: Node = frozenset()

_MOST_OUTCOMES = 32  # of one try
_NEGLIGIBLE = 1e-9
_LEAST_SECONDS = 1e-3  # an action that costs nothing could be repeated without end


class _Follows(NamedTuple):
    slot: int


_Changes = dict[int, "int | _Follows | None"]


class Step(NamedTuple):
    """One try of an action."""

    action: str
    arguments: tuple[int, ...]
    cost: float
    """In seconds where any action was timed, and otherwise as `rule_cost` gives it."""
    outcomes: Sequence[tuple[float, Node]]
    """With the chance left over, nothing changes and it can be tried again."""


def rule_cost(rule: Rule) -> float:
    """In actions: near 1 for a rule that has always held, and 3 for one that was never tried.

    Where the rule has a chance, its failures are paid for as retries instead.
    """
    return 1 + 2 * (1 + (rule.failed if rule.chance == 1 else 0)) / (rule.held + 1)


def usual_seconds(domain: Domain) -> float:
    """What an action that was never timed is taken to last."""
    return statistics.fmean([duration.seconds for duration in domain.durations.values()] or [1])


class StateSpace:
    """Exogenous events are left out, so that no plan relies on one."""

    def __init__(self, domain: Domain, state: State, goal: f.Formula) -> None:
        self.domain, self.slots = domain, Slots(domain.variables)
        self._start = [*map(state.get, self.slots.names), None]
        self._goal = [Compiler(self.slots).test(part) for part in f.conjuncts(goal)]
        self._actions = [_Action(domain, name, self.slots) for name in domain.actions]
        self._symmetry = Symmetry(domain, goal, self.slots)
        self._formula = goal
        self._dead_ends: dict[Node, bool] = {}
        self.work = 0
        """How many steps have been worked out."""
        self.has_branched = False
        """Whether any of them could change the state in more than one way."""

    def values(self, node: Node) -> Values:
        values = self._start.copy()
        for slot, value in node:
            values[slot] = value
        return values

    def state(self, node: Node) -> dict[str, int | None]:
        return dict(zip(self.slots.names, self.values(node), strict=False))

    def unmet(self, node: Node) -> tuple[bool, ...]:
        """For each part of the goal, whether it is not known to hold."""
        values = self.values(node)
        return tuple([not part(values, {}) for part in self._goal])

    def is_dead_end(self, node: Node) -> bool:
        """Whether the goal is out of reach even if no value were lost. False proves nothing."""
        if node not in self._dead_ends:
            relaxation = Relaxation(self.slots, self.domain.variables.domains, self.values(node))
            operators = (each for action in self._actions for each in action.operators)
            self._dead_ends[node] = not relaxation.meets(self._formula, operators)
        return self._dead_ends[node]

    def name(self, step: Step) -> str:
        domains = self.domain.parameters.get(step.action, {}).values()
        return self.domain.variables.ground(step.action, domains, step.arguments)

    def steps(self, node: Node) -> list[Step]:
        """Every allowed action that may change a value to a known one."""
        values, steps = self.values(node), []
        choices = self._symmetry.choices(values)
        for action in self._actions:
            for arguments, applying in action.applying(values, choices).items():
                if outcomes := self._outcomes(node, values, _of_consequence(applying, values)):
                    cost = action.cost(values, arguments, applying)
                    steps.append(Step(action.name, arguments, cost, outcomes))
                    self.has_branched |= len(outcomes) > 1
        self.work += len(steps)
        return steps

    def _outcomes(
        self, node: Node, values: Values, applying: Sequence[_Applying]
    ) -> list[tuple[float, Node]]:
        partial = applying[0].outcomes if applying else []
        for _, outcomes in applying[1:]:
            partial = [(p * q, _joined(one, more)) for p, one in partial for q, more in outcomes]
            if len(partial) > _MOST_OUTCOMES:
                partial = sorted(partial, key=lambda pair: -pair[0])[:_MOST_OUTCOMES]
        chances: dict[Node, float] = {}
        informative = False
        for chance, changes in partial:
            after = dict(node)
            for slot, to in changes.items():
                value = _followed(slot, changes, values) if isinstance(to, _Follows) else to
                informative |= value is not None and value != values[slot]
                if value == self._start[slot]:
                    after.pop(slot, None)
                else:
                    after[slot] = value
            if changes and (successor := frozenset(after.items())) != node:
                chances[successor] = chances.get(successor, 0.0) + chance
        return [(chance, successor) for successor, chance in chances.items() if informative]


class _Applying(NamedTuple):
    rule: Rule
    outcomes: list[tuple[float, _Changes]]


class _Action:
    def __init__(self, domain: Domain, name: str, slots: Slots) -> None:
        self.name, self._parameters = name, domain.parameters.get(name, {})
        self._duration = domain.durations.get(name)
        self._untimed = usual_seconds(domain) if domain.durations else None
        compiler = Compiler(slots, self._parameters)
        self._context = [compiler.reader(k) for k in self._duration.keys] if self._duration else []
        allowed = f.negate(domain.forbidden.get(name, f.FALSE))
        guard = f.all_of((domain.assumed.get(name, f.TRUE), allowed))

        # Each rule is filed under a value that it requires, so that few are ever compiled.
        rules = [plain for rule in domain.actions[name] for plain in rule.by_row()]
        self.operators = [Operator(rule, self._parameters, guard) for rule in rules]
        required = [
            [p for p in f.conjuncts(r.when) if isinstance(p, f.Is) and p.variable in slots.of]
            for r in rules
        ]
        spread = Counter(atom.variable for atom in set().union(*required))
        self._general: list[_Rule] = []
        self._filed: dict[int, dict[int, list[_Rule]]] = {}
        for rule, atoms in zip(rules, required, strict=True):
            shelf = self._general
            if atoms := [a for a in atoms if a.variable not in (*self._parameters, *rule.each)]:
                atom = max(atoms, key=lambda atom: spread[atom.variable])
                by_value = self._filed.setdefault(slots.of[atom.variable][()], {})
                shelf = by_value.setdefault(atom.value, [])
            shelf.append(_Rule(rule, self._parameters, guard, slots))

    def applying(
        self, values: Values, choices: Mapping[str, Sequence[int]]
    ) -> dict[tuple[int, ...], list[_Applying]]:
        """By the action's arguments, the rules that apply or might."""
        found: dict[tuple[int, ...], list[_Applying]] = {}
        for rule in self._candidates(values):
            for bound, is_sure in matching.matches(*rule.join, values, choices):
                arguments = tuple([bound[parameter] for parameter in self._parameters])
                found.setdefault(arguments, []).append(rule.applied(values, bound, is_sure))
        return found

    def cost(
        self, values: Values, arguments: tuple[int, ...], applying: Sequence[_Applying]
    ) -> float:
        """With no durations, a step is as doubtful as the least tested rule that changes it."""
        if self._duration:
            bound = dict(zip(self._parameters, arguments, strict=True))
            key = tuple(v for read in self._context if (v := read(values, bound)) is not None)
            return max(self._duration.rows.get(key, self._duration).seconds, _LEAST_SECONDS)
        if self._untimed is not None:
            return max(self._untimed, _LEAST_SECONDS)
        cost = 1.0
        for rule, outcomes in applying:
            if any(to is not None and to != values[s] for _, c in outcomes for s, to in c.items()):
                cost = max(cost, rule_cost(rule))
        return cost

    def _candidates(self, values: Values) -> Iterator[_Rule]:
        yield from self._general
        for slot, by_value in self._filed.items():
            if (value := values[slot]) is None:
                yield from (rule for rules in by_value.values() for rule in rules)
            else:
                yield from by_value.get(value, ())


_Setter = tuple[
    Callable[[Values, Bindings], int], Callable[[Values, Bindings], "int | _Follows | None"]
]


class _Rule:
    def __init__(
        self, rule: Rule, parameters: Mapping[str, str], guard: f.Formula, slots: Slots
    ) -> None:
        # Its own parameters come first: few boxes are held, wherever the robot may go.
        self._rule, self._guard, self._parameters = rule, guard, {**rule.each, **parameters}
        self._compiler = Compiler(slots, self._parameters)

    @cached_property
    def join(self) -> tuple[list[matching.Test], list[matching.Level]]:
        return self._compiler.join(self._parameters, self._rule.when, self._guard)

    def applied(self, values: Values, bound: Bindings, is_sure: bool) -> _Applying:
        """A change that hangs on an unknown value leaves its variable not known."""
        outcomes = []
        for chance, setters in self._outcomes:
            changes = {slot(values, bound): to(values, bound) for slot, to in setters}
            changes.pop(NO_SLOT, None)
            if not is_sure:
                changes = {slot: None for slot, to in changes.items() if to != values[slot]}
            outcomes.append((chance, changes))
        return _Applying(self._rule, outcomes)

    @cached_property
    def _outcomes(self) -> list[tuple[float, list[_Setter]]]:
        outcomes = [(chance, self._setters(then)) for chance, then in self._rule.outcomes]
        outcomes.append((1 - sum(chance for chance, _ in outcomes), []))
        return [(chance, setters) for chance, setters in outcomes if chance > _NEGLIGIBLE]

    def _setters(self, then: Effect) -> list[_Setter]:
        def following(term: str) -> Callable[[Values, Bindings], _Follows]:
            leader = self._compiler.slot(term)
            return lambda values, bound: _Follows(leader(values, bound))

        return [
            (self._compiler.slot(term), following(to[:-1]))
            if isinstance(to, str) and to.endswith(AFTER)
            else (self._compiler.slot(term), self._compiler.reader(to))
            for term, to in then.items()
        ]


def _of_consequence(applying: Sequence[_Applying], values: Values) -> Sequence[_Applying]:
    """Without the rules that only confirm values, each of which would double the outcomes."""
    if len(applying) == 1:
        return applying
    changing = {
        s for _, each in applying for _, c in each for s, to in c.items() if to != values[s]
    }
    return [one for one in applying if any(not changing.isdisjoint(c) for _, c in one.outcomes)]


def _joined(changes: _Changes, more: _Changes) -> _Changes:
    """A rule that surely applies settles what another leaves in doubt."""
    return {**changes, **{s: to for s, to in more.items() if to is not None or s not in changes}}


def _followed(slot: int, changes: _Changes, values: Values) -> int | None:
    followers = []
    while isinstance(to := changes.get(slot, values[slot]), _Follows):
        if to.slot in followers:
            return values[to.slot]
        followers.append(slot)
        slot = to.slot
    return to
