"""The paper preset against brute force, on small random domains."""

import dataclasses
import itertools
import json
import math
import random
from collections import Counter

import pytest
from small_domains import assignments, disagree, random_domain, satisfying

from alp_ros import Learner
from alp_ros.formats.config import Config, dump_config, parse_config
from alp_ros.learning.hitting_set import minimum_hitting_set
from alp_ros.learning.settings import Settings
from alp_ros.model import formula as f
from alp_ros.model.densities import Gaussian
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Scope, Variable
from alp_ros.sensing.spec import SensingSpec

SEEDS = range(40)
STEPS = 25
A, B, C = Variable("a", "p"), Variable("b", "p"), Variable("c", "q")
GIVEN = [(A,), (B,), (C,), (f.Same(A, B),), (A, C), (f.Same(A, B), C)]


def random_config(rng):
    domain = random_domain(rng)
    sensors = {}
    for number, given in enumerate(rng.sample(GIVEN, 3)):
        keys = sorted(
            {Sensor(given).key(Scope(state, {})) for state in assignments(domain.variables)}
        )
        known = {key: Gaussian(rng.randrange(3), rng.uniform(0.4, 0.6)) for key in keys}
        sensors[f"s{number}"] = Sensor(given, new={"sigma": 0.5}, known=known)
    trust = {name: rng.choice([0, 0.3, 0.5, 0.7, 1]) for name in ("alpha", "beta", "delta")}
    settings = Settings(preset="paper", epsilon=rng.choice([0.5, 0.9, 0.99]), **trust)
    return Config(dataclasses.replace(domain, sensors=sensors), SensingSpec(), settings)


def history(seed):
    """Each step of a random run, with the domain before it and after it."""
    rng = random.Random(seed)
    learner = Learner(random_config(rng))
    for _ in range(STEPS):
        before = learner.domain
        if len(assignments(before.variables)) > 300:
            return
        readings = {name: rng.gauss(rng.randrange(3), 0.3) for name in before.sensors}
        step = learner.observe(rng.choice(list(before.actions)), readings)
        yield before, readings, step, learner.config


@pytest.fixture(scope="module")
def runs():
    return [list(history(seed)) for seed in SEEDS]


def all_steps(runs):
    return itertools.chain.from_iterable(runs)


def states_of(domain):
    return {tuple(s.values()) for s in satisfying(domain.constraints, domain.variables)}


def test_the_runs_reach_every_kind_of_revision(runs):
    kinds = Counter(event.kind for _, _, step, _ in all_steps(runs) for event in step.events)
    assert min(kinds[kind] for kind in ("value_added", "constraint_revised", "rule_revised")) > 80


def test_the_states_are_exactly_the_old_ones_and_the_new_one(runs):
    for before, _, step, after in all_steps(runs):
        assert states_of(after.domain) == states_of(before) | {tuple(step.state.values())}


def test_a_revision_changes_one_transition_and_no_other(runs):
    for before, _, step, after in all_steps(runs):
        for state, action in itertools.product(assignments(before.variables), before.actions):
            if (state, action) != (before.initial, step.action):
                assert after.domain.successor(state, action) == before.successor(state, action)


def test_the_transition_just_taken_goes_to_the_winner_of_the_vote(runs):
    for run in runs:
        seen = []
        for before, _, step, after in run:
            seen.append((before.initial, step.action, step.state))
            alpha, expected = after.learning.alpha, before.successor(before.initial, step.action)
            options = [step.state, expected, *(state for _, _, state in seen)]
            counts = [seen.count((before.initial, step.action, state)) for state in options]
            votes = [
                round(alpha * (state == expected) + (1 - alpha) * count, 9)
                for state, count in zip(options, counts, strict=True)
            ]
            winner = options[votes.index(max(votes))]
            assert after.domain.successor(before.initial, step.action) == winner


def test_rules_stay_deterministic_in_every_assignment(runs):
    for _, _, _, after in all_steps(runs):
        for state in assignments(after.domain.variables):
            assert not any(disagree(rules, state) for rules in after.domain.actions.values())


def test_rules_count_the_steps_in_which_they_held_and_failed(runs):
    for run in runs:
        for action, rules in run[-1][3].domain.actions.items():
            for rule in rules:
                outcomes = [
                    rule.values.items() <= step.state.items()
                    for before, _, step, _ in run
                    if step.action == action and f.holds(rule.when, before.initial)
                ]
                assert (rule.held, rule.failed) == (outcomes.count(True), outcomes.count(False))


def passes(domain, readings, state, epsilon):
    densities = {name: s.known[s.key(Scope(state, {}))] for name, s in domain.sensors.items()}
    return all(
        math.exp(density.log_pdf(readings[name])) >= (1 - epsilon) * math.exp(density.log_peak)
        for name, density in densities.items()
    )


def likelihood(domain, readings, state):
    scores = (
        s.known[s.key(Scope(state, {}))].log_pdf(readings[name])
        for name, s in domain.sensors.items()
    )
    return math.exp(sum(scores))


def similarity(domain, state, predicted, delta):
    product = 1
    for variable, value in state.items():
        others, equal = len(domain.variables.values(variable)) - 1, value == predicted[variable]
        product *= (1 + delta * (equal * others - (not equal))) / (1 + delta * others)
    return product


def test_the_next_state_is_the_one_that_algorithm_1_picks(runs):
    for before, readings, step, after in all_steps(runs):
        epsilon, delta = after.learning.epsilon, after.learning.delta
        passing = [s for s in assignments(before.variables) if passes(before, readings, s, epsilon)]
        assert bool(passing) == (after.domain.variables == before.variables)
        if passing:
            states = states_of(before)
            candidates = [s for s in passing if tuple(s.values()) in states] or passing
            likelihoods = [likelihood(before, readings, s) for s in candidates]
            scores = [
                value * similarity(before, state, step.predicted, delta)
                for value, state in zip(likelihoods, candidates, strict=True)
            ]
            scores = scores if any(scores) else likelihoods
            assert scores[candidates.index(step.state)] == pytest.approx(max(scores), rel=1e-5)


def test_an_extension_gives_every_assignment_a_density(runs):
    for _, _, _, after in all_steps(runs):
        states = assignments(after.domain.variables)
        for sensor in after.domain.sensors.values():
            assert set(sensor.known) == {sensor.key(Scope(state, {})) for state in states}


def test_a_domain_written_and_read_back_is_equal(runs):
    for run in runs:
        learned = run[-1][3]
        assert parse_config(dump_config(learned), "learned") == learned


@pytest.mark.parametrize("seed", range(15))
def test_a_learner_restored_before_every_step_learns_the_same(runs, seed):
    prior = random_config(random.Random(seed))
    learner = Learner(prior)
    for _, readings, step, after in runs[seed]:
        stored = json.dumps(learner.snapshot(), sort_keys=True, allow_nan=False)
        learner = Learner.restore(prior, json.loads(stored))
        assert learner.observe(step.action, readings) == step
        assert learner.config == after


def test_the_hitting_set_is_a_minimum():
    for rng in map(random.Random, range(200)):
        sets = [rng.sample("abcdefg", rng.randint(1, 3)) for _ in range(rng.randint(0, 7))]
        choices = (c for size in range(8) for c in itertools.combinations("abcdefg", size))
        smallest = next(c for c in choices if all(set(c) & set(items) for items in sets))
        found = minimum_hitting_set(sets)
        assert len(found) == len(smallest)
        assert all(set(found) & set(items) for items in sets)
