"""The planners that a user can choose by name."""

from __future__ import annotations

from collections.abc import Callable

from alp_ros.errors import AlpError, suggest
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.variables import State
from alp_ros.planning import enhsp
from alp_ros.planning.search import find_plan

Planner = Callable[[Domain, State, Formula], "list[str] | None"]
PLANNERS = ("builtin", "fast-downward", "enhsp")


def choose_planner(name: str) -> Planner:
    if name not in PLANNERS:
        raise AlpError(f"{name!r} is not a planner; {suggest(name, PLANNERS)}")
    if name == "builtin":
        return find_plan
    if name == "enhsp":
        enhsp.command()  # so that a missing program is reported at once
        return enhsp.find_plan
    try:
        from alp_ros.planning import fast_downward
    except ImportError as error:
        remedy = "install it with `pip install unified-planning up-fast-downward`"
        raise AlpError(f"Fast Downward is an optional extra ({error}); {remedy}") from None
    return fast_downward.find_plan
