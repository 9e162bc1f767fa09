"""`alp plan`: the actions that reach a goal, one on each line."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator

from alp_ros.errors import AlpError
from alp_ros.formats.config import load_config
from alp_ros.formats.text import printable
from alp_ros.model.arithmetic import spread_of
from alp_ros.model.domain import Domain
from alp_ros.model.news import told
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State
from alp_ros.planning.keep import also_keeping, kept_and_broken, spelled
from alp_ros.planning.planners import PLANNERS, Planner, choose_planner
from alp_ros.planning.search import Plan, best_plan, keep_obstacle
from alp_ros.planning.untried import untried_steps
from alp_ros.report.numbers import number_text
from alp_ros.report.text import joined, state_text
from alp_ros.store import Store
from alp_ros.store.lookup import MODEL_HELP, find_store

NO_PLAN = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("goal", metavar="GOAL", help="a formula, such as 'door = 1 and valve != 0'")
    parser.add_argument(
        "--from",
        dest="start",
        metavar="FORMULA",
        help="how the start differs from the model's state, such as 'robot = 2 and at(p9) = 0'",
    )
    parser.add_argument(
        "--planner", choices=PLANNERS, default=PLANNERS[0], help="default: %(default)s"
    )
    parser.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="FORMULA",
        help="what must hold all the way, beside the model's own `keep`; may be repeated",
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
        domain = domain if arguments.start is None else told(domain, arguments.start)
    except AlpError as error:
        raise AlpError(f"--from, {error}") from None
    try:
        goal = parse_formula(arguments.goal, domain.variables)
    except AlpError as error:
        raise AlpError(f"the goal, {error}") from None
    domain = also_keeping(domain, arguments.keep)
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
    if plan is None and (obstacle := keep_obstacle(domain, domain.initial, goal)):
        print(printable(f"The cause: {obstacle}."), file=sys.stderr)
    for action in plan or ():
        print(printable(action))
    if best and plan and (best.seconds is not None or best.straight_through < 1):
        print(_prospects(best), file=sys.stderr)
    for note in _notes(domain, best) if best and plan else ():
        print(printable(note), file=sys.stderr)
    if plan and (untried := untried_steps(domain, plan, tries)):
        steps = joined([f"{plan[place]} (step {place + 1})" for place in untried])
        print(printable(f"Never tried from where this plan does it: {steps}."), file=sys.stderr)
    return NO_PLAN if plan is None else 0


def _notes(domain: Domain, plan: Plan) -> Iterator[str]:
    if broken := kept_and_broken(domain, domain.initial)[1]:
        yield f"{spelled(domain, broken)} does not surely hold, so the plan first restores it."
    for number, family in domain.variables.ground_numbers.items():
        values = [state[number] for state in (domain.initial, *plan.states)]
        if len(set(values)) > 1:
            after = ", ".join(map(number_text, values[1:]))
            yield f"Expected {number}: {number_text(values[0])} now, and after each step {after}."
            yield from _beyond_range(domain, number, family, values[1:])
    if not plan.is_best:
        yield "This plan is not known to be the best."


def _beyond_range(
    domain: Domain, number: str, family: str, values: list[float | None]
) -> Iterator[str]:
    sensors = [s for s in domain.sensors.values() if s.number and s.number.name == family]
    ends = [end for sensor in sensors for end in sensor.noise.range]
    for step, value in enumerate(values if ends else (), start=1):
        if value is not None and max(min(ends) - value, value - max(ends)) > spread_of(value):
            seen = " to ".join(number_text(end) for end in (min(ends), max(ends)))
            yield (
                f"Step {step} takes {number} to {number_text(value)}, outside all that was ever "
                f"seen ({seen}), where the rules may not hold."
            )
            return


def _prospects(plan: Plan) -> str:
    time = "not known" if plan.seconds is None else f"{plan.seconds:.1f} s"
    return (
        f"Expected time: {time}, in {plan.tries:.1f} actions with retries. Chance of reaching the "
        f"goal: {plan.chance:.1%}, and {plan.straight_through:.1%} with no retry."
    )
