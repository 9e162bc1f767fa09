"""`alp plan`: the actions that reach a goal, one on each line."""

from __future__ import annotations

import argparse
import sys

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.model.parser import parse_formula
from alp_ros.planning.planners import PLANNERS, choose_planner
from alp_ros.planning.search import Plan, best_plan
from alp_ros.report.text import state_text
from alp_ros.store.lookup import MODEL_HELP, load_model

NO_PLAN = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("goal", metavar="GOAL", help="a formula, such as 'door = 1 and valve != 0'")
    parser.add_argument(
        "--planner", choices=PLANNERS, default=PLANNERS[0], help="default: %(default)s"
    )


def run(arguments: argparse.Namespace) -> int:
    planner = choose_planner(arguments.planner)
    domain = load_model(arguments.model).domain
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
    return NO_PLAN if plan is None else 0


def _prospects(plan: Plan) -> str:
    time = "not known" if plan.seconds is None else f"{plan.seconds:.1f} s"
    return (
        f"Expected time: {time}, in {plan.tries:.1f} actions with retries. Chance of reaching the "
        f"goal: {plan.chance:.1%}, and {plan.straight_through:.1%} with no retry."
    )
