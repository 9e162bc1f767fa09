"""The paper's Examples 2 and 3. A state is written robot, pack, loaded."""

import pytest
from by_name import to_text
from small_domains import assignments, satisfying

from alp_ros import Learner
from alp_ros.model.densities import Gamma, Gaussian
from alp_ros.model.parser import parse_formula

STEPS = [
    ("E", 1.5, 0.5, 0, 0),
    ("E", 2.5, 0.5, 1, 0),
    ("L", 2.5, 0.5, 1, 1),
    ("W", 1.5, 0.5, 0, 1),
    ("N", 1.5, 1.5, 1, 2),
]
CARRIED = "loaded = 1 -> robot = pack"
PRINTED = {
    1: [CARRIED],
    2: [CARRIED, "robot = 4 -> pack = 4 and loaded = 0", "pack = 4 -> robot = 4 and loaded = 0"],
    3: [CARRIED, "robot = 4 -> pack = 4", "pack = 4 -> robot = 4"],
    4: [
        "loaded = 1 -> robot = pack or (robot = 1 and pack = 4)",
        "robot = 4 -> pack = 4",
        "pack = 4 -> robot = 4 or (robot = 1 and loaded = 1)",
    ],
}


def written(state):
    return "".join(map(str, state.values()))


def run(steps, **learning):
    learning = {"alpha": 0.75, "beta": 1, "delta": 0.5, "epsilon": 0.5} | learning
    learner, step = Learner.from_config("rpc_flat", preset="paper", **learning), None
    for action, *readings in STEPS[:steps]:
        step = learner.observe(
            action, dict(zip(("x", "y", "tag", "weight"), readings, strict=True))
        )
    return learner, step


@pytest.fixture(scope="module")
def seed():
    """One under which the tie of the first step falls as it does in the paper."""
    return next(seed for seed in range(50) if written(run(1, seed=seed)[1].state) == "130")


def test_the_prior():
    domain = run(0)[0].domain
    assert sum(map(len, domain.actions.values())) == 18
    assert len(assignments(domain.variables)) == 32
    assert len(satisfying(domain.constraints, domain.variables)) == 20
    assert written(domain.initial) == "010"


def test_three_candidates_tie_and_the_seed_picks_one():
    assert {written(run(1, seed=seed)[1].state) for seed in range(20)} == {"100", "120", "130"}
    learner, step = run(1)
    chances = {written(state): chance for state, chance in learner.rivals()}
    assert chances == pytest.approx(dict.fromkeys(["100", "120", "130"], 1 / 3))
    assert step.confidence == pytest.approx({"robot": 1, "pack": 1 / 3, "loaded": 1})
    assert written(step.predicted) == "110"


@pytest.mark.parametrize("delta", [0.01, 0.5, 0.99])
@pytest.mark.parametrize(
    ("steps", "state", "states", "total", "events"),
    [
        (1, "130", 20, 32, {"surprise"}),
        (2, "440", 21, 50, {"surprise", "value_added", "constraint_revised"}),
        (3, "441", 22, 50, {"constraint_revised"}),
        (4, "141", 23, 50, {"surprise", "constraint_revised"}),
        (5, "332", 24, 75, {"surprise", "value_added", "constraint_revised"}),
    ],
)
def test_each_step(seed, delta, steps, state, states, total, events):
    learner, step = run(steps, seed=seed, delta=delta)
    domain = learner.domain
    assert written(step.state) == state
    assert len(satisfying(domain.constraints, domain.variables)) == states
    assert len(assignments(domain.variables)) == total
    assert {event.kind for event in step.events} == events


@pytest.mark.parametrize("steps", PRINTED)
def test_the_constraints_are_those_that_the_paper_prints(seed, steps):
    domain = run(steps, seed=seed)[0].domain
    printed = [parse_formula(text, domain.variables) for text in PRINTED[steps]]
    assert list(map(to_text, domain.constraints)) == list(map(to_text, printed))


@pytest.mark.parametrize(
    ("alpha", "successor"), [(0, "130"), (0.5, "130"), (0.51, "110"), (1, "110")]
)
def test_the_vote(seed, alpha, successor):
    learner, _ = run(1, seed=seed, alpha=alpha)
    assert written(learner.successor({"robot": 0, "pack": 1, "loaded": 0}, "E")) == successor


def test_a_new_value_borrows_a_density_that_fits_and_otherwise_starts_its_own(seed):
    prior, sensors = run(0)[0].domain.sensors, run(5, seed=seed)[0].domain.sensors
    assert sensors["x"].known == prior["x"].known | {(4,): Gaussian(2.5, 0.25)}
    assert sensors["y"].known == prior["y"].known | {(4,): Gaussian(0.5, 0.25)}
    assert sensors["tag"] == prior["tag"]
    assert sensors["weight"].known == prior["weight"].known | {(2,): Gamma(200, 0.01)}


def test_the_pack_is_left_behind_only_by_similarity():
    states = {written(run(4, seed=seed, delta=0)[1].state) for seed in range(40)}
    assert states == {"101", "121", "131", "141"}


def test_at_a_delta_of_one_the_likelihood_decides_where_the_prediction_is_no_candidate():
    assert written(run(2, delta=1)[1].state) == "440"


def test_at_an_epsilon_of_one_no_value_is_added():
    learner, _ = run(5, epsilon=1)
    assert learner.domain.variables == run(0)[0].domain.variables
