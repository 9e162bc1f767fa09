"""PlanSys2's problem expert, and the calls that bring it to a given set of facts."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from plansys2_msgs.msg import Node as Expression
from plansys2_msgs.msg import Param
from plansys2_msgs.srv import AffectNode, AffectParam, GetProblemInstances, GetStates
from rclpy.node import Node

from alp_ros.errors import AlpError
from alp_ros.nodes.plansys2.waiting import Work, until

Knowledge = dict[tuple[str, ...], "float | None"]
"""By name and objects: None for a predicate that holds, or a function's value."""

_AT_ONCE = 8  # calls; a service's queue holds 10
_SERVICES = {
    "get_problem_instances": GetProblemInstances,
    "get_problem_predicates": GetStates,
    "get_problem_functions": GetStates,
    "add_problem_instance": AffectParam,
    "add_problem_predicate": AffectNode,
    "add_problem_function": AffectNode,  # which also sets one that has a value
    "remove_problem_predicate": AffectNode,
    "remove_problem_function": AffectNode,
}


def knowledge(facts: Iterable[str]) -> Knowledge:
    """From the lines of a problem's `:init`."""
    found: Knowledge = {}
    for fact in facts:
        words = fact.replace("(", " ").replace(")", " ").split()
        found |= {tuple(words[1:-1]): float(words[-1])} if words[0] == "=" else {tuple(words): None}
    return found


class ProblemExpert:
    def __init__(self, node: Node, wake: Callable[[], None], timeout: float) -> None:
        self._wake, self._timeout = wake, timeout
        self._clients = {
            name: node.create_client(kind, f"problem_expert/{name}")
            for name, kind in _SERVICES.items()
        }

    def is_ready(self) -> bool:
        return all(client.service_is_ready() for client in self._clients.values())

    def read(self, symbols: Collection[str]) -> Work[Knowledge]:
        """Of these predicates and functions. Any others are the user's own."""
        answers = yield from self._ask(
            [("get_problem_predicates", {}), ("get_problem_functions", {})]
        )
        return {
            (found.name, *(p.name for p in found.parameters)): found.value if has_values else None
            for has_values, answer in enumerate(answers)
            for found in answer.states
            if found.name in symbols
        }

    def change(self, old: Knowledge, new: Knowledge, objects: Mapping[str, str]) -> Work[None]:
        """`add_problem` would only merge, and clearing would lose the goal."""
        added = {key: v for key, v in new.items() if key not in old or not _is_same(old[key], v)}
        if added:
            (answer,) = yield from self._ask([("get_problem_instances", {})])
            missing = objects.keys() - {instance.name for instance in answer.instances}
            instances = (Param(name=name, type=objects[name]) for name in sorted(missing))
            yield from self._ask([("add_problem_instance", {"param": one}) for one in instances])
        calls = [_call("add", *pair) for pair in added.items()]
        yield from self._ask(
            [*calls, *(_call("remove", k, v) for k, v in old.items() if k not in new)]
        )

    def _ask(self, calls: Sequence[tuple[str, dict[str, Any]]]) -> Work[list[Any]]:
        answers: list[Any] = []
        for first in range(0, len(calls), _AT_ONCE):
            answers += yield from self._ask_at_once(calls[first : first + _AT_ONCE])
        if refusals := [answer.error_info for answer in answers if not answer.success]:
            raise AlpError(f"the problem expert refused {len(refusals)} calls: {refusals[0]}")
        return answers

    def _ask_at_once(self, calls: Sequence[tuple[str, dict[str, Any]]]) -> Work[list[Any]]:
        futures = [self._clients[n].call_async(_SERVICES[n].Request(**x)) for n, x in calls]
        for future in futures:
            future.add_done_callback(lambda _: self._wake())
        try:
            yield from until(
                lambda: all(f.done() for f in futures), self._timeout, "the problem expert"
            )
        except AlpError:
            for (name, _), future in zip(calls, futures, strict=True):
                self._clients[name].remove_pending_request(future)
            raise
        return [future.result() for future in futures]


def _is_same(one: float | None, other: float | None) -> bool:
    """PlanSys2 reads a problem's numbers in single precision."""
    return one is None or other is None or math.isclose(one, other, rel_tol=1e-6)


def _call(verb: str, key: tuple[str, ...], value: float | None) -> tuple[str, dict[str, Any]]:
    expression = Expression(
        node_type=Expression.PREDICATE if value is None else Expression.FUNCTION,
        name=key[0],
        parameters=[Param(name=name) for name in key[1:]],
        value=value or 0.0,
    )
    return f"{verb}_problem_{'predicate' if value is None else 'function'}", {"node": expression}
