"""ENHSP on the export, with its plans carried out in the simulated depot."""

import pytest
from numbers_config import COURIER, courier

from alp_ros import AlpError, Learner
from alp_ros.model.parser import parse_formula
from alp_ros.planning import enhsp
from alp_ros.planning.pddl import Pddl
from alp_ros.planning.planners import choose_planner
from alp_ros.sim.depot.trial import DepotTrial
from alp_ros.sim.depot.world import Depot


@pytest.fixture(scope="module")
def planner(unavailable):
    try:
        return choose_planner("enhsp")
    except AlpError as error:
        return unavailable(str(error))


def test_a_plan_on_a_learned_model_charges_in_time_and_keeps_to_the_drawer(planner):
    depot = Depot(places=6, boxes=4, drawer=2, battery=True, drain=2.5)
    trial = DepotTrial(Learner.from_config("depot_battery"), depot).survey().work(400)
    while depot.battery > 45 or len(depot.shelved) < len(depot.boxes):
        trial.work(1)
    ends = {box: (place + 3) % 6 for box, place in depot.shelved.items()}
    numbers, domain = trial.numbers(), trial.learner.domain
    goal = " and ".join(f"at({b}) = {numbers[end]} and not held({b})" for b, end in ends.items())
    plan = planner(domain, trial.learner.state, parse_formula(goal, domain.variables))
    began = len(trial.truths)
    trial.obey(plan)
    assert depot.shelved == ends
    assert "charge" in plan
    assert min(truth["battery"] for truth in trial.truths[began:]) >= 15
    assert "(count_held)" in Pddl(domain).domain_text()


def test_it_takes_action_costs(planner):
    timed = "durations: {go: {seconds: 9, trip: '3 + distance(robot, to)'}, pick: 4}\nsensors:"
    domain = courier("sensors:", timed, "battery: 80", "battery: 20").domain
    pddl = Pddl(domain, parse_formula("at(green) = ward", domain.variables), "costs")
    plan, state = enhsp.solve(pddl), domain.initial
    for action in plan:
        state = domain.successor(state, action)
    assert (plan[0], state["at(green)"]) == ("charge", 1)


def test_the_command_says_what_a_planner_cannot_do(planner, alp, tmp_path):
    (path := tmp_path / "courier.yaml").write_text(COURIER)
    assert alp("plan", path, "load > 20", "--planner", "enhsp").status == 1
    outcome = alp("plan", path, "held(red)", "--planner", "fast-downward")
    assert outcome.status == 2
    assert "takes no numbers" in outcome.err
    path.write_text(COURIER.replace("battery: 80", "battery: 8"))
    assert "way back" in alp("plan", path, "held(red)", "--planner", "enhsp").err


def test_the_durative_dialect_parses(planner):
    from unified_planning.io import PDDLReader

    pddl = Pddl(courier().domain, None, "durative")
    problem = PDDLReader().parse_problem_string(pddl.domain_text(), pddl.problem_text())
    assert {"CONTINUOUS_TIME", "DECREASE_EFFECTS"} <= problem.kind.features
