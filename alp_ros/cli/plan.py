"""`alp plan`: the actions that reach a goal, one on each line."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator

from alp_ros.errors import AlpError
from alp_ros.formats.config import load_config
from alp_ros.formats.text import printable
from alp_ros.model.domain import Domain
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State
from alp_ros.planning.planners import PLANNERS, Planner, choose_planner
from alp_ros.planning.search import Plan, best_plan
from alp_ros.planning.untried import untried_steps
from alp_ros.report.text import joined, state_text
from alp_ros.store import Store
from alp_ros.store.lookup import MODEL_HELP, find_store

NO_PLAN = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("goal", metavar="GOAL", help="a formula, such as 'door = 1 and valve != 0'")
    parser.add_argument(
        "--planner", choices=PLANNERS, default=PLANNERS[0], help="default: %(default)s"
    )


def run(arguments: argparse.Namespace) -> int:
    planner = choose_planner(arguments.planner)
    if (path := find_store(arguments.model)) is None:
        return _plan(load_config(arguments.model).domain, None, planner, arguments)
    with Store.read(path) as store:
        return _plan(store.learner.domain, store.tries(), planner, arguments)


def _plan(
    domain: Domain,
    tries: Iterator[tuple[State, str]] | None,
    planner: Planner,
    arguments: argparse.Namespace,
) -> int:
    try:
        goal = parse_formula(arguments.goal, domain.variables)
    except AlpError as error:
        raise AlpError(f"the goal, {error}") from None
    if arguments.planner == "builtin":
        best = best_plan(domain, domain.initial, goal)
        plan = None if best is None else best.actions
    else:
        best, plan = None, planner(domain, domain.initial, goal)
    if not plan:
        verdict = "No plan is known from" if plan is None else "The goal already holds in"
        print(
            printable(f"{verdict} {state_text(domain.initial, domain.variables)}"), file=sys.stderr
        )
    for action in plan or ():
        print(printable(action))
    if best and plan and (best.seconds is not None or best.straight_through < 1):
        print(_prospects(best), file=sys.stderr)
    if plan and (untried := untried_steps(domain, plan, tries)):
        steps = joined([f"{plan[place]} (step {place + 1})" for place in untried])
        print(printable(f"Never tried from where this plan does it: {steps}."), file=sys.stderr)
    return NO_PLAN if plan is None else 0


def _prospects(plan: Plan) -> str:
    time = "not known" if plan.seconds is None else f"{plan.seconds:.1f} s"
    return (
        f"Expected time: {time}, in {plan.tries:.1f} actions with retries. Chance of reaching the "
        f"goal: {plan.chance:.1%}, and {plan.straight_through:.1%} with no retry."
    )
