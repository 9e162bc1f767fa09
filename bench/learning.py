"""Accuracy and time of both presets beside hmmlearn, and memory over a long run."""

from __future__ import annotations

import itertools
import logging
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alp_ros import Learner
from alp_ros.sim.trial import Trial, match
from alp_ros.sim.world import SENSORS, World

NOISY = {"failed_moves": 0.02, "drops": 0.02, "cat": 0.15}
ACTIONS = 2_000
SEEDS = range(3)
EPSILONS = (0.9, 0.99, 0.999, 0.9999, 0.99999)
BETAS = (0.5, 1.0)
ITERATIONS = 50
TIME_TARGET = 0.09
SHORT_RUN, LONG_RUN = 20_000, 100_000


class Score(NamedTuple):
    states: float
    rules: float
    rooms: float
    seconds: float


def walk(seed: int, actions: int = ACTIONS):
    world = World(seed=seed, **NOISY)
    yield None, world.look(), world.state
    for action in itertools.islice(world.random_actions(), actions):
        yield action, world.act(action), world.state


def score_preset(seed: int, config: str, **learning: object) -> Score:
    log, learner = list(walk(seed)), Learner.from_config(config, **learning)
    began = time.process_time()
    for action, readings, _ in log:
        learner.observe(action, readings)
    seconds = time.process_time() - began
    trial = Trial(Learner.from_config(config, **learning), World(seed=seed, **NOISY))
    trial.wander(ACTIONS)
    rooms = len(trial.learner.values("robot"))
    return Score(trial.state_accuracy(), trial.rule_accuracy(), rooms, seconds)


def score_hmm(seed: int) -> Score:
    """It is told the number of states, and decodes with hindsight. It learns no actions."""
    from hmmlearn.hmm import GaussianHMM
    from threadpoolctl import threadpool_limits

    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    log = list(walk(seed))
    readings = np.array([[reading[name] for name in SENSORS] for _, reading, _ in log])
    codes: dict[tuple[int, ...], int] = {}
    truths = [codes.setdefault(tuple(state.values()), len(codes)) for _, _, state in log]
    model = GaussianHMM(len(codes), n_iter=ITERATIONS, tol=-np.inf, random_state=seed)
    with threadpool_limits(1):  # so that idle threads add nothing to its CPU time
        began = time.process_time()
        model.fit(readings)
        seconds = time.process_time() - began
    pairs = list(zip(truths, model.predict(readings).tolist(), strict=True))[len(log) // 2 :]
    numbers = match(pairs)
    right = statistics.fmean(numbers.get(truth) == answer for truth, answer in pairs)
    return Score(right, np.nan, np.nan, seconds)


def mean(scores: list[Score]) -> Score:
    return Score(*np.mean(scores, axis=0))


def compare() -> None:
    robust, prior, hmm = [], [], []
    for seed in SEEDS:  # in turns, so that a change in the machine's load falls on all alike
        robust.append(score_preset(seed, "rpc_scratch"))
        prior.append(score_preset(seed, "rpc_flat"))
        hmm.append(score_hmm(seed))
    paper = {
        f"paper, epsilon {epsilon}, beta {beta:g}": mean(
            [score_preset(s, "rpc_flat", preset="paper", epsilon=epsilon, beta=beta) for s in SEEDS]
        )
        for epsilon, beta in itertools.product(EPSILONS, BETAS)
    }
    best = max(paper, key=lambda name: paper[name].states)
    rows = {
        "robust, one room known": mean(robust),
        "robust, from the prior": mean(prior),
        best: paper[best],
        "hmmlearn GaussianHMM": mean(hmm),
    }
    print(f"{ACTIONS} random actions in the noisy 6-room flat, mean of {len(SEEDS)} seeds")
    print(f"{'':32}{'states':>8}{'rules':>8}{'rooms':>8}{'CPU':>9}")
    for name, (states, rules, rooms, seconds) in rows.items():
        line = f"{name:32}{states:8.1%}{rules:8.1%}{rooms:8.1f}{seconds:8.2f}s"
        print(line.replace("nan%", "   -").replace("nan", "  -"))
    ratio = mean(robust).seconds / mean(hmm).seconds
    print(f"robust against hmmlearn: {ratio:.3f}x, target at most {TIME_TARGET:g}x")


def print_memory() -> None:
    learner = Learner.from_config("rpc_scratch")
    for step, (action, readings, _) in enumerate(walk(0, LONG_RUN)):
        learner.observe(action, readings)
        if step in (SHORT_RUN, LONG_RUN):
            lines = Path("/proc/self/status").read_text().splitlines()
            status = dict(line.split(":", 1) for line in lines)
            print(status["VmRSS"].split()[0])


def measure_memory() -> None:
    """In a process of its own, where nothing else has grown the heap."""
    command = [sys.executable, "-c", "from bench.learning import print_memory; print_memory()"]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    early, late = (int(kilobytes) / 1024 for kilobytes in output.split())
    print(
        f"resident memory {late:.1f} MB at {LONG_RUN} steps, {early:.1f} MB at {SHORT_RUN}: "
        f"{late / early:.2f}x"
    )


def main() -> None:
    compare()
    measure_memory()


if __name__ == "__main__":
    main()
