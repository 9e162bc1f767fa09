"""Plan with Fast Downward on the exported PDDL, through unified-planning."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from unified_planning.io import PDDLReader
from up_fast_downward import FastDownwardPDDLPlanner

from alp_ros.errors import AlpError
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.variables import State
from alp_ros.planning.pddl import for_a_planner, robot_actions

TIMEOUT = 120.0
"""Seconds."""


def find_plan(domain: Domain, state: State, goal: Formula) -> list[str] | None:
    """Answers as the built-in search does, but takes no heed of how well a rule is tested."""
    if domain.holds(goal, state):
        return []
    if (pddl := for_a_planner(domain, state, goal)).numbers:
        cause = f"Fast Downward takes no numbers, and this task has `{pddl.numbers[0]}`"
        raise AlpError(f"{cause}; use the planner `enhsp`, or the built-in one")
    problem = PDDLReader().parse_problem_string(pddl.domain_text(), pddl.problem_text(state))
    with _scratch_folder(), FastDownwardPDDLPlanner() as planner:
        result = planner.solve(problem, timeout=TIMEOUT)
    if result.plan is not None:
        steps = ([s.action.name, *map(str, s.actual_parameters)] for s in result.plan.actions)
        return robot_actions(pddl.operators(state), steps)
    if result.status.name.startswith("UNSOLVABLE"):
        return None
    cause = result.status.name.lower().replace("_", " ")
    raise AlpError(f"Fast Downward gave no answer ({cause}); try the built-in planner")


@contextmanager
def _scratch_folder() -> Iterator[None]:
    """Fast Downward writes and deletes `output.sas` wherever it is started."""
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)
