"""From the steps of a PDDL plan to the robot's actions, by `operators.json` alone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from alp_ros.model.names import call


def robot_actions(operators: Mapping[str, Any], steps: Iterable[Sequence[str]]) -> list[str]:
    """Each step is an operator and its objects.

    >>> go = {"action": "go", "arguments": [{"place_3": "3"}]}
    >>> robot_actions({"go": go, "helper_1": None}, [["go", "place_3", "dock"], ["helper_1"]])
    ['go(3)']
    """
    actions = []
    for name, *objects in steps:
        if isinstance(entry := operators[name], str):
            actions.append(entry)
        elif entry is not None:
            pairs = zip(entry["arguments"], objects, strict=False)
            actions.append(call(entry["action"], (spelled[found] for spelled, found in pairs)))
    return actions
