"""Plan with ENHSP, which takes numbers, on the exported PDDL."""

from __future__ import annotations

import importlib.util
import shutil
import subprocess
import tempfile
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.variables import State
from alp_ros.planning.pddl import Pddl, for_a_planner, robot_actions

TIMEOUT = 120.0
"""Seconds."""
_SEARCH = ("-npm", "-h", "hadd", "-s", "gbfs")


def command() -> list[str]:
    """Its Python package only carries the program, and is slow to import."""
    package = importlib.util.find_spec("up_enhsp")
    if package is None or package.origin is None:
        raise AlpError("ENHSP is an optional extra; install it with `pip install up-enhsp`")
    if (java := shutil.which("java")) is None:
        raise AlpError("ENHSP needs Java 17 or later; install `default-jre-headless` or its like")
    return [java, "-jar", str(Path(package.origin).with_name("ENHSP") / "enhsp.jar")]


def find_plan(domain: Domain, state: State, goal: Formula) -> list[str] | None:
    """Answers as the built-in search does, but takes no heed of chances or durations."""
    if domain.holds(goal, state):
        return []
    return solve(for_a_planner(domain, state, goal), state)


def solve(pddl: Pddl, state: State | None = None) -> list[str] | None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.pddl").write_text(pddl.domain_text(), encoding="utf-8")
        Path(folder, "problem.pddl").write_text(pddl.problem_text(state), encoding="utf-8")
        options = ["-o", "domain.pddl", "-f", "problem.pddl", "-sp", "plan", *_SEARCH]
        try:
            run = subprocess.run(
                [*command(), *options], cwd=folder, capture_output=True, text=True, timeout=TIMEOUT
            )
        except subprocess.TimeoutExpired:
            raise AlpError("ENHSP gave no answer (timeout); try the built-in planner") from None
        if "Problem Solved" in run.stdout:
            lines = Path(folder, "plan").read_text(encoding="utf-8").splitlines()
            steps = (line.strip("() ").split() for line in lines if line.strip())
            return robot_actions(pddl.operators(state), steps)
    if "unsolvable" in run.stdout.lower() and "Exception" not in run.stderr:
        return None
    cause = (run.stderr.strip() or f"exit status {run.returncode}").splitlines()[0]
    raise AlpError(f"ENHSP gave no answer ({cause}); try the built-in planner")
