"""How many actions it takes to learn a building and a depot, on purpose and at random."""

from __future__ import annotations

import statistics

from alp_ros import Learner
from alp_ros.sim.depot.trial import DepotTrial
from alp_ros.sim.depot.world import Depot
from alp_ros.sim.trial import Trial
from alp_ros.sim.world import World
from bench.learning import NOISY

SEEDS = range(10)
LEARNED = 0.97


def in_the_flat(seed: int, exploration: str) -> int:
    learner = Learner.from_config("rpc_scratch", exploration=exploration, seed=seed)
    world = World(width=5, height=5, walls=0.2, seed=seed, **NOISY)
    return actions_to_learn(
        Trial(learner, world), len(world.flat.rooms), check_every=50, most=4_000
    )


def in_the_depot(seed: int, exploration: str) -> int:
    """After a survey, since exploration drives only to confirmed places."""
    learner = Learner.from_config("depot", exploration=exploration, seed=seed)
    trial = DepotTrial(learner, Depot(places=12, boxes=4, seed=seed)).survey()
    return actions_to_learn(trial, 12, check_every=10, most=1_000)


def actions_to_learn(trial: Trial | DepotTrial, places: int, check_every: int, most: int) -> int:
    """`most` where it has not learned by then."""
    for actions in range(check_every, most, check_every):
        trial.explore(check_every)
        if len(trial.learner.values("robot")) >= places and trial.rule_accuracy() >= LEARNED:
            return actions
    return most


def main() -> None:
    print(f"Actions until {LEARNED:.0%} of transitions are right, over {len(SEEDS)} seeds")
    for site, measure in (("25 rooms", in_the_flat), ("a depot", in_the_depot)):
        medians = []
        for exploration in ("directed", "random"):
            counts = sorted(measure(seed, exploration) for seed in SEEDS)
            medians.append(statistics.median(counts))
            print(
                f"{site}, {exploration}: {medians[-1]:.0f} ({counts[0]} to {counts[-1]})",
                flush=True,
            )
        print(f"{site}, directed against random: {medians[0] / medians[1]:.2f}x")


if __name__ == "__main__":
    main()
