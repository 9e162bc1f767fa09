"""Accuracy under hard sensing, beside a Bayes filter that is given the true model."""

from __future__ import annotations

import numpy as np

from alp_ros.sim.trial import Trial
from bench.halls import HARD, Hall

ACTIONS = 4_000
SEEDS = range(3)


def score(hall: Hall) -> tuple[bool, float, float, float]:
    trial = Trial(hall.learner(), hall).wander(ACTIONS)
    is_counted_right = len(trial.learner.values("robot")) == len(hall.spots)
    limit = np.mean(hall.limit_hits[ACTIONS // 2 :])
    return is_counted_right, trial.state_accuracy(), limit, trial.rule_accuracy()


def main() -> None:
    print(f"{ACTIONS} random actions, mean of {len(SEEDS)} seeds")
    print(f"{'':36}{'all places':>12}{'states':>8}{'limit':>8}{'rules':>8}")
    for name, settings in HARD.items():
        counted, *shares = np.mean([score(Hall(seed, **settings)) for seed in SEEDS], axis=0)
        runs = f"{round(counted * len(SEEDS))} of {len(SEEDS)}"
        print(f"{name:36}{runs:>12}" + "".join(f"{share:8.1%}" for share in shares), flush=True)


if __name__ == "__main__":
    main()
