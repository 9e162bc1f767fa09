"""Plans that are followed in the model, to check them or to shorten them."""

from __future__ import annotations

import operator
from collections.abc import Sequence

from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.terms import State
from alp_ros.planning.keep import kept_and_broken
from alp_ros.planning.space import START, Move, Node, StateSpace, cost_of, on_course

_MOST_STEPS = 3_000  # that go to shortening a plan


def steadier(
    domain: Domain, state: State, goal: Formula, plan: list[str], earlier: Sequence[str]
) -> list[str]:
    """The plan, or what is left of an earlier one where that is quicker and as sure.

    A search that is not exact may miss the rest of its own last plan. A robot that plans afresh
    at each step could then turn to and fro between two plans for ever.
    """
    rests = [list(rest) for rest in (earlier[1:], earlier) if rest]
    if not plan or plan in rests or kept_and_broken(domain, state)[1]:
        return plan
    space = StateSpace(domain, state, goal)
    fresh = replayed(space, plan) if rests else None
    for rest in rests if fresh else ():
        old = replayed(space, rest)
        if old and fresh and cost_of(old) <= cost_of(fresh) and on_course(old) >= on_course(fresh):
            return rest
    return plan


def shortened(space: StateSpace, moves: list[Move], start: Node = START) -> list[Move]:
    """Action elimination (Nakhost and Mueller): leave out a move, and all that then cannot work."""
    first, most_work = 0, space.work + _MOST_STEPS
    while first < len(moves) and space.work < most_work:
        fewer = moves[:first]
        for step, _, _ in moves[first + 1 :]:
            if move := _likeliest(space, step.action, step.arguments, _end(fewer, start)):
                fewer.append(move)
        if cost_of(fewer) < cost_of(moves) and not any(space.unmet(_end(fewer, start))):
            moves = fewer
        else:
            first += 1
    return moves


def replayed(space: StateSpace, actions: Sequence[str]) -> list[Move] | None:
    """None unless the actions' likeliest outcomes lead to the goal."""
    moves: list[Move] = []
    for action in actions:
        name, scope = space.domain.bind(action, space.start)
        arguments = tuple(scope.arguments.values())
        kinds = space.domain.parameters.get(name, {}).values()
        values = (space.domain.variables.domains[kind] for kind in kinds)
        if name not in space.actions or not all(map(operator.contains, values, arguments)):
            return None
        if (move := _likeliest(space, name, arguments, _end(moves))) is None:
            return None
        moves.append(move)
    return None if any(space.unmet(_end(moves))) else moves


def _likeliest(space: StateSpace, name: str, arguments: tuple[int, ...], node: Node) -> Move | None:
    step = space.step(name, arguments, node)
    return step and step.likeliest


def _end(moves: Sequence[Move], start: Node = START) -> Node:
    return moves[-1].to if moves else start
