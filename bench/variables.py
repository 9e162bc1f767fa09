"""What a checkpoint, a reopening and the longest step cost with many variables, against few."""

from __future__ import annotations

import random
import statistics
import tempfile
import time
from pathlib import Path

from alp_ros.formats.config import parse_config
from alp_ros.model.observation import Observation
from alp_ros.store import Store

FEW, MANY = 4, 40
STEPS = 2_000
REPEATS = 5
LEVELS = 3
TARGET = 15


def panel(size: int):
    """Dials, each with a sensor and an action that turns it on by one notch."""
    dials = range(size)
    lines = [
        f"domains: {{{', '.join(f'notch{i}: 1' for i in dials)}}}",
        f"variables: {{{', '.join(f'dial{i}: notch{i}' for i in dials)}}}",
        "sensors:",
        *(f"  angle{i}: {{given: [dial{i}], new: {{sigma: 0.1}}}}" for i in dials),
    ]
    return parse_config("\n".join(lines), "the panel")


def turns(size: int):
    noise, notches, action = random.Random(0), [0] * size, None
    while True:
        yield Observation(action, {f"angle{i}": noise.gauss(n, 0.1) for i, n in enumerate(notches)})
        dial = noise.randrange(size)
        notches[dial], action = (notches[dial] + 1) % LEVELS, f"turn{dial}"


def timed(work, *arguments):
    began = time.process_time()
    result = work(*arguments)
    return time.process_time() - began, result


def measure(size: int, folder: str) -> dict[str, float]:
    """In seconds of CPU. Closing a store writes a checkpoint."""
    path, log, checkpoints, openings = Path(folder, f"{size}.db"), turns(size), [], []
    with Store.open(path, panel(size)) as store, store.batch():
        store.checkpoint_if_due = lambda: None  # so that the steps are timed alone
        steps = [timed(store.observe, next(log))[0] for _ in range(STEPS)]
        assert all(len(store.learner.values(f"dial{i}")) == LEVELS for i in range(size))
    for _ in range(REPEATS):
        seconds, store = timed(Store.open, path)
        store.observe(next(log))
        openings.append(seconds)
        checkpoints.append(timed(store.close)[0])
    return {
        "checkpoint": statistics.median(checkpoints),
        "reopening": statistics.median(openings),
        "mean step": statistics.fmean(steps),
        "longest step": max(steps),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        few, many = measure(FEW, folder), measure(MANY, folder)
    print(f"{STEPS} steps{FEW:>15} variables{MANY:>5} variables")
    for name in few:
        target = f" (target {TARGET}x)" if "step" not in name else ""
        times = f"{few[name] * 1e3:17.1f} ms{many[name] * 1e3:12.1f} ms"
        print(f"{name:15}{times}{many[name] / few[name]:8.1f}x{target}")


if __name__ == "__main__":
    main()
