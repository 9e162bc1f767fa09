"""`alp plan`: the actions that reach a goal, one on each line."""

from __future__ import annotations

import argparse
import sys

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.model.parser import parse_formula
from alp_ros.planning.planners import PLANNERS, choose_planner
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
    plan = planner(domain, domain.initial, goal)
    if not plan:
        verdict = "No plan is known from" if plan is None else "The goal already holds in"
        print(
            printable(f"{verdict} {state_text(domain.initial, domain.variables)}"), file=sys.stderr
        )
    for action in plan or ():
        print(printable(action))
    return NO_PLAN if plan is None else 0
