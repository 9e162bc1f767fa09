"""How many actions it takes to learn a 25-room building, on purpose and at random."""

from __future__ import annotations

import statistics

from alp_ros import Learner
from alp_ros.sim.trial import Trial
from alp_ros.sim.world import World
from bench.learning import NOISY

SEEDS = range(10)
LEARNED = 0.97
CHECK_EVERY = 50
MOST_ACTIONS = 20_000
TARGET = 1 / 3


def actions_to_learn(seed: int, exploration: str) -> int:
    learner = Learner.from_config("rpc_scratch", exploration=exploration, seed=seed)
    world = World(width=5, height=5, walls=0.2, seed=seed, **NOISY)
    trial = Trial(learner, world)
    for actions in range(CHECK_EVERY, MOST_ACTIONS, CHECK_EVERY):
        trial.explore(CHECK_EVERY)
        has_all_rooms = len(learner.values("robot")) >= len(world.flat.rooms)
        if has_all_rooms and trial.rule_accuracy() >= LEARNED:
            return actions
    return MOST_ACTIONS


def main() -> None:
    medians = {}
    for exploration in ("directed", "random"):
        counts = sorted(actions_to_learn(seed, exploration) for seed in SEEDS)
        medians[exploration] = statistics.median(counts)
        print(
            f"{exploration} exploration has {LEARNED:.0%} of transitions right after "
            f"{medians[exploration]:.0f} actions ({counts[0]} to {counts[-1]})"
        )
    ratio = medians["directed"] / medians["random"]
    print(f"directed against random: {ratio:.2f}x, target at most {TARGET:.2f}x")


if __name__ == "__main__":
    main()
