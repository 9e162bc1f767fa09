"""How long `alp --help` takes, and what the store adds to learning."""

from __future__ import annotations

import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from alp_ros.formats.config import load_config
from alp_ros.learner import Learner
from alp_ros.model.observation import Observation
from alp_ros.sim.world import World
from alp_ros.store import Store

RUNS = 15
STEPS = 5_000
HELP_TARGET = 2.0


def seconds(*command: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def measure_help() -> None:
    alp = Path(sys.executable).with_name("alp")
    # In turns, so that a change in the machine's load falls on both alike.
    pairs = [
        (seconds(alp, "--help"), seconds(sys.executable, "-c", "import numpy")) for _ in range(RUNS)
    ]
    ours, baseline = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"alp --help {ours * 1e3:.0f} ms, import numpy {baseline * 1e3:.0f} ms: "
        f"{ours / baseline:.2f}x, target at most {HELP_TARGET:g}x"
    )


def measure_store() -> None:
    config, world = load_config("rpc_flat"), World()
    actions = itertools.islice(world.random_actions(), STEPS)
    observations = [Observation(action, world.act(action)) for action in actions]
    learner, began = Learner(config), time.process_time()
    for seen in observations:
        learner.observe(seen.action, seen.readings)
    baseline = (time.process_time() - began) / STEPS
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        with Store.open(Path(folder, "model.db"), config) as store, store.batch():
            for seen in observations:
                store.observe(seen)
        ours = (time.process_time() - began) / STEPS
        size = store.path.stat().st_size / STEPS
    print(
        f"a stored step {ours * 1e6:.0f} us of CPU in a batch, a bare one {baseline * 1e6:.0f} us: "
        f"{ours / baseline:.2f}x, no target; {size:.0f} bytes a step"
    )


def main() -> None:
    measure_help()
    measure_store()


if __name__ == "__main__":
    main()
