"""The default preset against a Bayes filter that is given the true model."""

import numpy as np
import pytest

from alp_ros.sim.trial import Trial
from bench.halls import HARD, Hall


@pytest.mark.parametrize("name", HARD)
def test_every_place_is_found_and_states_are_near_the_limit(name):
    hall, actions = Hall(seed=11, **HARD[name]), 4000 if "looks" in name else 2000
    run = Trial(hall.learner(), hall).wander(actions)
    assert len(run.learner.values("robot")) == len(hall.spots)
    assert run.state_accuracy() >= np.mean(hall.limit_hits[actions // 2 :]) - 0.03
    assert run.rule_accuracy() >= 0.97


def test_a_corridor_whose_middle_places_all_look_alike_is_counted_out():
    hall = Hall(seed=12, senses="walls", columns=6, rows=1)
    assert len(Trial(hall.learner(), hall).wander(2500).learner.values("robot")) == 6
