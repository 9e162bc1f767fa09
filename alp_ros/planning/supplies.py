"""Numbers that run down and can be made up again, as a battery is at its dock."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterator

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.names import split_call
from alp_ros.model.rules import Rule
from alp_ros.model.terms import NUMBER, State, Variable, find
from alp_ros.planning import resources
from alp_ros.planning.routes import Routes, changing_only, position_of
from alp_ros.planning.space import Node, StateSpace
from alp_ros.planning.stops import Stop

_AMPLE = 1e100


class Supplies:
    """The numbers that are wanted one way, and that change on the move or with nothing else."""

    def __init__(self, space: StateSpace, position: Variable) -> None:
        self._space, domain = space, space.domain
        wanted = defaultdict[str, set[int]](set)
        for number, sign in resources.wishes(f.And((space.goal, *domain.keep))):
            wanted[number.name].add(sign)
        signs = {**space.directions, **{n: min(s) for n, s in wanted.items() if len(s) == 1}}
        self._signs: dict[str, int] = {}
        for rules in (domain.exogenous, *domain.actions.values()) if signs else ():
            finite = {v for rule in rules for v in rule.then if v.domain != NUMBER}
            for number, _ in resources.amounts(rules) if position in finite or not finite else ():
                if sign := signs.get(number.name, 0):
                    self._signs[number.name] = sign
        members = domain.variables.members
        self._ample = {v: s * _AMPLE for n, s in self._signs.items() for v in members[n].values()}

    def ample_space(self) -> StateSpace:
        """The same task where they never run short."""
        space, variables = self._space, self._space.domain.variables
        if not self._signs:
            return space
        rest = {*variables.declared, *variables.numbers} - self._signs.keys()
        actions = {name: changing_only(own, rest) for name, own in space.domain.actions.items()}
        easier = dataclasses.replace(space.domain, actions=actions, exogenous=())
        return StateSpace(easier, space.start | self._ample, space.goal, space.margin)

    def left_out_of(self, node: Node) -> Node:
        return frozenset(pair for pair in node if pair[0] not in self._ample)

    def refills(self, routes: Routes) -> Iterator[Stop]:
        """The stops that may make one up, as far as what never changes can tell."""
        space, position = self._space, routes.position
        domain, variables = space.domain, space.domain.variables
        for name, action in space.actions.items():
            if name in routes.actions or not (rules := list(filter(self._helps, action.rules))):
                continue
            can = f.any_of(plain.when for rule in rules for plain in rule.by_row())
            can = f.all_of([action.guard, can])
            changing = {v.name for rule in resources.all_rules(domain) for v, _ in rule.effects}
            fixed = {v: x for v, x in space.start.items() if split_call(v)[0] not in changing}
            is_local = position in find(Variable, can)
            for place in variables.values(position.name) if is_local else [None]:
                scope = domain.scope(fixed | {position.name: place})
                for arguments in variables.combinations(action.parameters.values()):
                    if can.evaluate(action.bound(scope, arguments)) is not False:
                        yield Stop(place, name, arguments)

    def _helps(self, rule: Rule) -> bool:
        return any(
            resources.can_move(number, amount, sign, self._space.start, self._space.domain)
            for number, amount in resources.amounts([rule])
            if (sign := self._signs.get(number.name))
        )


def running_down(domain: Domain, state: State) -> dict[str, int]:
    """The ground numbers of `keep` that travel or time takes the wrong way, each with the right."""
    position, found = position_of(domain), {}
    wished = set(resources.wishes(f.And(domain.keep)))
    for rules in (domain.exogenous, *domain.actions.values()) if wished else ():
        is_travel = any(position in rule.then for rule in rules)
        for rule in rules:
            if is_travel or all(variable.domain == NUMBER for variable in rule.then):
                for number, amount in resources.amounts([rule]):
                    for sign in {sign for own, sign in wished if own.name == number.name} - {0}:
                        if resources.can_move(number, amount, -sign, state, domain):
                            found[number.name] = sign
    members = domain.variables.members
    return {v: s for n, s in found.items() for v in members[n].values() if state.get(v) is not None}
