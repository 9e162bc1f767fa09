"""The quickest ways between places, worked out once for a task."""

from __future__ import annotations

import dataclasses
import heapq
import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Effect, Outcome, Rule
from alp_ros.model.terms import NUMBER, After, Expression, Parameter, State, Variable, find
from alp_ros.planning.space import START, Move, Node, StateSpace

_FEWEST_PLACES = 3

_Edges = Mapping[int, tuple[float, str, tuple[int, ...]]]
"""By where it leads: an action's cost with its retries, its name and its arguments."""


def position_of(domain: Domain) -> Variable | None:
    """The variable that says where the robot is: the plain one with most values that actions set.

    Of two with as many, it is the one that more rules set. One that only follows does not count.
    """
    variables, setters = domain.variables, dict[str, int]()
    for rule in (rule for rules in domain.actions.values() for rule in rules):
        for variable, to in rule.then.items():
            if variable.name in variables.plain and not isinstance(to, After):
                setters[variable.name] = setters.get(variable.name, 0) + 1
    sizes = {name: len(variables.values(name)) for name in variables.plain if name in setters}
    name = max(sizes, key=lambda name: (sizes[name], setters[name]), default=None)
    return variables.plain[name] if name and sizes[name] >= _FEWEST_PLACES else None


def changing_only(rules: Iterable[Rule], names: Collection[str]) -> tuple[Rule, ...]:
    """The rules with their effects on these variables and families alone."""

    def only(then: Effect) -> Effect:
        return {variable: to for variable, to in then.items() if variable.name in names}

    found = []
    for rule in rules:
        wanted = [variable.name in names for variable, _ in rule.effects]
        if all(wanted):
            found.append(rule)
        elif any(wanted):
            others = tuple(Outcome(chance, only(then)) for chance, then in rule.others)
            found.append(dataclasses.replace(rule, then=only(rule.then), others=others))
    return tuple(found)


class Routes:
    """There is a map for each context: the values of whatever else decides where one can go."""

    def __init__(self, space: StateSpace, position: Variable) -> None:
        domain, self.position = space.domain, position
        variables, name = domain.variables, position.name
        guarded = {v.name for v in find(Variable, *domain.keep) if v.domain != NUMBER}
        moving = {a: changing_only(rules, {name}) for a, rules in domain.actions.items()}
        movers = [action for action, rules in moving.items() if rules]
        self.actions = [a for a in movers if not _handles(domain.actions[a], position)] or movers
        read: list[Expression] = []
        for action in self.actions:
            read += [space.actions[action].guard]
            read += [part for rule in moving[action] for part in rule.expressions]
            if duration := domain.durations.get(action):
                read += [*duration.keys, *([duration.trip.distance] if duration.trip else [])]
        self.is_pure = all(_only_travels(domain.actions[a], position) for a in self.actions)
        """Whether travel only takes things along and changes numbers, mishaps aside."""
        self.conditions = {variable.name for variable in find(Variable, *read)} - {name}
        """The other variables and families that travel depends on."""
        rules = {a: changing_only(domain.actions[a], {name, *guarded}) for a in self.actions}
        travel = dataclasses.replace(domain, actions=rules, exogenous=())
        self._space = StateSpace(travel, space.start, f.TRUE, space.margin)
        changing = {v.name for own in domain.actions.values() for r in own for v, _ in r.effects}
        families = sorted((self.conditions | guarded) & changing - {name})
        self._context = [v for family in families for v in variables.members[family].values()]
        self._edges: dict[Hashable, _Edges] = {}
        self._trees: dict[Hashable, _Tree] = {}

    def context(self, state: State) -> Node:
        return frozenset([(name, state[name]) for name in self._context])

    def cost(self, context: Node, start: int | None, end: int | None) -> float:
        """To an `end` of None, which means anywhere, it costs nothing."""
        if end is None or start == end:
            return 0.0
        if (tree := self._trees.get((context, start))) is None:
            tree = self._trees[context, start] = _Tree(start)
        while tree.queue and tree.queue[0][0] < tree.costs.get(end, math.inf):
            if tree.costs.get(end, math.inf) <= self._least_detour(start, end):
                break
            cost, _, place = heapq.heappop(tree.queue)
            if cost == tree.costs[place]:
                tree.extend(place, self._edges_from(context, place))
        return tree.costs.get(end, math.inf)

    def follow(self, space: StateSpace, node: Node, end: int | None) -> list[Move] | None:
        """The moves of the route in the whole state. None where one of them is not allowed."""
        name = self.position.name
        context = self.context(space.state(node)) if self._context else START
        start = space.value(node, name)
        if self.cost(context, start, end) == math.inf:
            return None
        hops, moves = [], []
        while end is not None and end != start:
            before = self._trees[context, start].came_from[end]
            hops.append((end, *self._edges[context, before][end][1:]))
            end = before
        for place, action, arguments in reversed(hops):
            step = space.step(action, arguments, node)
            there = [o for o in step.outcomes if space.value(o[1], name) == place] if step else []
            if not step or not there:
                return None
            moves.append(Move(step, *max(there, key=lambda outcome: outcome[0])))
            node = moves[-1].to
        return moves

    def _least_detour(self, start: int | None, end: int) -> float:
        """Where time goes by the distance alone, no way of two hops or more is quicker than this.

        It spares a search of every place wherever the robot can drive straight there.
        """
        if self._trip is None or start is None:
            return 0.0
        constant, rate = self._trip
        metres = self._space.domain.site.distance(self.position.domain, start, end) or 0.0
        return 2 * constant + rate * metres

    @cached_property
    def _trip(self) -> tuple[float, float] | None:
        """The seconds of setting off and of each unit of distance, with the fewest retries."""
        domain, position = self._space.domain, self.position
        duration = domain.durations.get(self.actions[0])
        if self.actions[1:] or not duration or duration.rows or not (trip := duration.trip):
            return None
        rules = changing_only(domain.actions[self.actions[0]], {position.name})
        ends = {After(position), *(to for rule in rules for _, to in rule.effects)}
        is_straight = trip.distance.start == position and (
            trip.distance.end == After(position) or ends == {After(position), trip.distance.end}
        )
        is_placed = len(domain.positions(position.domain)) == len(
            domain.variables.values(position.name)
        )
        if not is_straight or not is_placed or min(trip.constant, trip.rate) < 0:
            return None
        chance = rules[0].chance if not (rules[1:] or rules[0].table or rules[0].others) else 1.0
        return trip.constant / chance, trip.rate / chance

    def _edges_from(self, context: Node, place: int | None) -> _Edges:
        if (context, place) not in self._edges:
            space, name = self._space, self.position.name
            edges: dict[int, tuple[float, str, tuple[int, ...]]] = {}
            node = space.changed(context, {name: place})
            scope, everywhere = space.scope(node), space.domain.variables.domains
            for action in self.actions:
                for step in space.steps_of(action, node, scope, everywhere):
                    for chance, to in step.outcomes:
                        end, edge = space.value(to, name), (step.cost / chance, *step[:2])
                        if end is not None and (end not in edges or edge[0] < edges[end][0]):
                            edges[end] = edge
            self._edges[context, place] = edges
        return self._edges[context, place]


def _handles(rules: Sequence[Rule], position: Variable) -> bool:
    """Whether it changes a fact of an object that it is given. That is work, even if it moves."""
    return any(
        variable.domain not in (position.domain, NUMBER) and parameter.domain != position.domain
        for rule in rules
        if not rule.each
        for variable in rule.then
        for parameter in find(Parameter, variable)
    )


def _only_travels(rules: Sequence[Rule], position: Variable) -> bool:
    """To push a thing ahead, or to change places with it, is more than to take it along."""
    ends = {rule.then[position] for rule in rules if position in rule.then}
    return all(
        variable.domain == NUMBER
        or to == After(position)
        or (to == rule.then[position] if position in rule.then else to in ends)
        for rule in rules
        if rule.chance > 1 / 2
        for variable, to in rule.then.items()
    )


class _Tree:
    """Dijkstra's search from one place, which goes on only as far as it is asked to."""

    def __init__(self, start: int | None) -> None:
        self.costs, self.came_from = {start: 0.0}, dict[int, "int | None"]()
        self.queue = [(0.0, 0, start)]

    def extend(self, place: int | None, edges: _Edges) -> None:
        for end, edge in edges.items():
            if (total := self.costs[place] + edge[0]) < self.costs.get(end, math.inf):
                self.costs[end], self.came_from[end] = total, place
                heapq.heappush(self.queue, (total, end, end))
