"""The quickest order for a plan's stops, with a refill wherever a number would run short.

It is a beam search over the sets of stops that are done (restricted dynamic programming; Gromicho
and others), widened while its budget lasts. Every move is made in the whole state, by the rules.
"""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from operator import itemgetter
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.terms import NUMBER, Parameter, Variable, find
from alp_ros.planning.resources import ParetoSet
from alp_ros.planning.routes import Routes
from alp_ros.planning.space import Move, Node, StateSpace, cost_of
from alp_ros.planning.stops import Stop

_WIDENING = 4
_FEW_SUBSETS = 1_500  # up to so many sets of stops, the cost to go is worked out for each
_NEAR = 4  # a stop is reached from one of the nearest quarter of the others
_SHARE = 1 / 3  # of a way between two stops; the others that are made on it bear the rest
_MOST_REFILLS = 100  # in a row


class _Partial(NamedTuple):
    """The beginning of a round."""

    cost: float
    done: int
    """A bit for each stop."""
    node: Node
    refills: int = 0
    moves: Sequence[Move] = ()
    """Since the one before."""
    before: _Partial | None = None


class Rounds:
    def __init__(
        self,
        space: StateSpace,
        routes: Routes,
        start: Node,
        stops: Sequence[Stop],
        refills: Sequence[Stop],
    ) -> None:
        self._space, self._routes, self._stops, self._refills = space, routes, stops, refills
        self._position, self._context = routes.position.name, routes.context(space.state(start))
        self._start = start
        self._needs = {s.action: _needs(space, routes, s.action) for s in stops if s.action}
        self._is_small = self._has_few_subsets()
        self._to_go = cache(self._least_to_go)
        self._left = cache(self._what_is_left)
        self._between = cache(self._route_cost)
        self._was_cut = False
        numbers = range(0 if self._is_small else len(stops))
        self._followers = [
            [m for m in numbers if stops[m].after.bit_length() == n + 1] for n in numbers
        ]
        self._weights = [self._weight(number) for number in numbers]

    def best(self, steps: int) -> list[Move] | None:
        """It takes about so many steps at most."""
        space, width, most_work = self._space, 1, self._space.work + steps
        best = None
        while True:
            work, self._was_cut = space.work, False
            found = self._beam(width, best.cost if best else math.inf)
            best = found or best
            affordable = (most_work - space.work) * width // (space.work - work + 1)
            if not self._was_cut or affordable < 2 * width:
                break
            # A small round is soon found exactly, and each bound then prunes the next beam.
            width = min(affordable, width * _WIDENING) if self._is_small else affordable
        best = best or self._beam(_WIDENING, math.inf, in_order=True)
        moves: list[Move] = []
        if best is None:
            return None
        while best:
            moves[:0], best = best.moves, best.before
        ends = (n for n, move in enumerate(moves, start=1) if not any(space.unmet(move.to)))
        return moves[: next(ends, 0)]

    def _beam(self, width: int, below: float, *, in_order: bool = False) -> _Partial | None:
        """`in_order` is for stops that depend on each other in ways that `after` does not say."""
        layer = [_Partial(0.0, 0, self._start)]
        for _ in self._stops:
            layer = self._next_layer(self._with_refills(layer, below), width, below, in_order)
        ends = (p for p in self._with_refills(layer, below) if not any(self._space.unmet(p.node)))
        return min((p for p in ends if p.cost < below), key=itemgetter(0), default=None)

    def _next_layer(
        self, layer: Sequence[_Partial], width: int, below: float, in_order: bool
    ) -> list[_Partial]:
        """Only the likeliest extensions are worked out. Those with more refills compete apart, or
        they would all be dropped for their cost before the rest ran short."""
        space, cost_between, options = self._space, self._routes.cost, []
        for partial in layer:
            scope = space.scope(partial.node)
            context, here = self._routes.context(scope.state), scope.state[self._position]
            barred = [action for action, need in self._needs.items() if not need.evaluate(scope)]
            for bit, stop in self._due(partial.done):
                if stop.action not in barred:
                    cost = partial.cost + cost_between(context, here, stop.place) + stop.cost
                    total = cost + self._estimate(partial.done, bit, stop.place)
                    if not self._is_small or total < below:
                        options.append((total, cost, partial, bit, stop))
                if in_order:
                    break
        options.sort(key=itemgetter(0))
        fewest = min((partial.refills for partial in layer), default=0)
        found, seen, kept = list[_Partial](), ParetoSet(), Counter[int]()
        for _, cost, partial, bit, stop in options:
            if self._was_cut and len(found) >= width and not self._refills:
                break
            extra = min(partial.refills - fewest, 2)
            if cost >= below or (
                not self._refills and seen.covers((partial.done | bit, stop.place), ())
            ):
                continue
            if kept[extra] >= width:
                self._was_cut = True
            elif (longer := self._extended(partial, stop, bit)) and self._is_new(longer, seen):
                seen.adds((longer.done, stop.place), ())
                kept[extra] += 1
                found.append(longer)
        return found

    def _with_refills(self, layer: Sequence[_Partial], below: float) -> list[_Partial]:
        space, found, seen = self._space, list(layer), ParetoSet()
        fresh = [p for p in layer if self._is_new(p, seen)] if self._refills else []
        fewest = min((partial.refills for partial in layer), default=0)
        fresh = [partial for partial in fresh if partial.refills <= fewest + 1]
        for _ in range(_MOST_REFILLS):
            options = []
            for partial in fresh:
                state = space.state(partial.node)
                context, here = self._routes.context(state), state[self._position]
                for stop in self._refills:
                    cost = partial.cost + self._routes.cost(context, here, stop.place)
                    to_go = self._to_go(partial.done, stop.place) if self._is_small else 0.0
                    if cost + to_go < below and (longer := self._extended(partial, stop, 0)):
                        is_further = len(longer.moves) > 1 or partial in layer
                        options.append(longer._replace(refills=partial.refills + is_further))
            options.sort(key=itemgetter(0))
            if not (fresh := [p for p in options if p.cost < below and self._is_new(p, seen)]):
                break
            found += fresh
        return found

    def _is_new(self, partial: _Partial, seen: ParetoSet) -> bool:
        key, merits = self._space.dominance.split(partial.node)
        return seen.adds((partial.done, key), [*merits, -partial.cost])

    def _extended(self, partial: _Partial, stop: Stop, bit: int) -> _Partial | None:
        space = self._space
        if (moves := self._routes.follow(space, partial.node, stop.place)) is None:
            return None
        node = moves[-1].to if moves else partial.node
        if stop.action:
            if (step := space.step(stop.action, stop.arguments, node)) is None:
                return None
            moves.append(step.likeliest)
            node = moves[-1].to
        if not stop.brings <= node:
            return None
        cost = partial.cost + cost_of(moves)
        return _Partial(cost, partial.done | bit, node, partial.refills, moves, partial)

    def _due(self, done: int) -> Iterator[tuple[int, Stop]]:
        for number, stop in enumerate(self._stops):
            if not (done >> number & 1 or stop.after & ~done):
                yield 1 << number, stop

    def _has_few_subsets(self) -> bool:
        layer, count = {0}, 0
        while layer and (count := count + len(layer)) <= _FEW_SUBSETS:
            layer = {done | bit for done in layer for bit, _ in self._due(done)}
        return not layer

    def _route_cost(self, start: int | None, end: int | None) -> float:
        """As things stand at the start. A way that is shut then may open, at a cost not known."""
        cost = self._routes.cost(self._context, start, end) if start is not None else 0.0
        return cost if cost < math.inf else 0.0

    def _least_to_go(self, done: int, place: int | None) -> float:
        """If each stop could be made as soon as those before it were."""
        ways = (
            self._between(place, stop.place) + stop.cost + self._to_go(done | bit, stop.place)
            for bit, stop in self._due(done)
        )
        return min(ways, default=0.0)

    def _estimate(self, done: int, bit: int, place: int | None) -> float:
        """Of the cost to go once the stop with this bit is done too.

        In a long round it is the other stops' weights, and a share of the way to each stop that
        has nothing more to wait for.
        """
        if self._is_small:
            return self._to_go(done | bit, place)
        number, (total, waiting) = bit.bit_length() - 1, self._left(done)
        for other in (*waiting, *self._followers[number]):
            total += _SHARE * self._between(place, self._stops[other].place)
        return total - self._weights[number]

    def _what_is_left(self, done: int) -> tuple[float, list[int]]:
        """The weight of the stops that are not done, and which of them follow one that is."""
        left = [number for number in range(len(self._stops)) if not done >> number & 1]
        waiting = [n for n in left if (after := self._stops[n].after) and not after & ~done]
        return sum([self._weights[number] for number in left]), waiting

    def _weight(self, number: int) -> float:
        """What a stop adds to a round: more if it is far from the others, or from its followers."""
        stop = self._stops[number]
        others = [other for other in self._stops if other is not stop]
        ways = sorted(self._between(other.place, stop.place) for other in others)
        onward = sum(
            self._between(stop.place, self._stops[n].place) for n in self._followers[number]
        )
        return stop.cost + statistics.fmean(ways[: max(len(ways) // _NEAR, 1)]) + _SHARE * onward


def _needs(space: StateSpace, routes: Routes, name: str) -> f.Formula:
    """What the action requires wherever it is done and to whatever, such as room in the drawer."""
    action, moved = space.actions[name], set[str]()
    for rule in (rule for travel in routes.actions for rule in space.actions[travel].rules):
        moved.update(variable.name for variable in rule.then if rule.chance > 1 / 2)

    def anywhere(formula: f.Formula) -> f.Formula:
        return f.all_of(
            part
            for part in f.conjuncts(formula)
            if not find(Parameter, part) and not any(v.name in moved for v in find(Variable, part))
        )

    rules = [rule for rule in action.rules if any(v.domain != NUMBER for v in rule.then)]
    ways = (anywhere(rule.when) for rule in rules or action.rules)
    return f.all_of([anywhere(action.guard), f.any_of(ways)])
