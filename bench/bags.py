"""`alp learn` on long bags, beside rosbags deserialising the same topics."""

from __future__ import annotations

import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

RUNS = 3
TIME_TARGETS = {20: 1.4, 50: 1.0, 100: 1.0}
"""By the rate of each of three sensors, in Hz. Learning and the report cost the same at all."""
MEMORY_RATE = 10  # the least at which every window of rpc_flat has a message
BASELINE = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader

with AnyReader([Path(sys.argv[1])]) as reader:
    topics = ("/pose", "/rfid", "/load_cell", "/action_done")
    connections = [each for each in reader.connections if each.topic in topics]
    for connection, _, data in reader.messages(connections):
        reader.deserialize(data, connection.msgtype)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost(*arguments: str | Path) -> Cost:
    """Of a whole Python process, start-up included."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - began, cpu_seconds, usage.ru_maxrss / 1024)


def learn(bag: Path) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return cost("-m", "alp_ros.cli", "learn", bag, "--config", "rpc_flat", "--out", out)


def simulate(path: Path, hours: int, rate: int) -> None:
    from alp_ros.sim.recording import ACTION_SECONDS, REST_SECONDS, write_bag
    from alp_ros.sim.world import World

    world = World()
    steps = round(hours * 3600 / (ACTION_SECONDS + REST_SECONDS))
    write_bag(world, itertools.islice(world.random_actions(), steps), path, rate=rate)


def record(folder: Path, hours: int, rate: int) -> Path:
    """In another process, since a child's peak memory starts from its parent's."""
    path = folder / f"{hours}h_{rate}Hz"
    with ProcessPoolExecutor(1) as pool:
        pool.submit(simulate, path, hours, rate).result()
    return path


def median(costs: tuple[Cost, ...]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def measure_time(folder: Path, rate: int) -> None:
    bag = record(folder, 1, rate)
    # In turns, so that a change in the machine's load falls on both alike.
    pairs = [(learn(bag), cost("-c", BASELINE, bag)) for _ in range(RUNS)]
    ours, baseline = map(median, zip(*pairs, strict=True))
    shutil.rmtree(bag)
    print(
        f"one hour, three sensors at {rate} Hz: alp learn {ours.seconds:.1f} s, rosbags "
        f"{baseline.seconds:.1f} s: {ours.seconds / baseline.seconds:.2f}x "
        f"({ours.cpu_seconds / baseline.cpu_seconds:.2f}x in CPU time), "
        f"target at most {TIME_TARGETS[rate]:g}x",
        flush=True,
    )


def measure_memory(folder: Path) -> None:
    short, long = (learn(record(folder, hours, MEMORY_RATE)).megabytes for hours in (1, 10))
    print(
        f"peak memory at {MEMORY_RATE} Hz: ten hours {long:.0f} MB, one hour {short:.0f} MB: "
        f"{long / short:.2f}x, target flat"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rate in TIME_TARGETS:
            measure_time(Path(folder), rate)
        measure_memory(Path(folder))


if __name__ == "__main__":
    main()
