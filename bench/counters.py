"""Numeric actions learned from noisy readings of counters, by us and by N-SAM."""

from __future__ import annotations

import json
import random
import statistics
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from alp_ros import Learner
from alp_ros.formats.config import parse_config

ROOT = Path(__file__).resolve().parents[1]
NSAM_PYTHON = ROOT / ".venv-nsam/bin/python"
NSAM_READY = ROOT / ".venv-nsam/installed"
NOISES = (0, 0.01, 0.1, 0.3)
PROBLEMS, HELD_OUT, TRIES = 10, 5, 60
COUNTERS, ACTIONS = ("a", "b", "c"), ("add", "take", "clear")
TOLERANCE = 0.5  # the true numbers are whole
CONFIG = """
domains: {counter: [a, b, c]}
variables: {stock(counter): number, batch(counter): number, room(counter): number}
actions:
  add: {parameters: {k: counter}}
  take: {parameters: {k: counter}}
  clear: {parameters: {k: counter}}
sensors:
  stock: {parameters: {k: counter}, given: [stock(k)]}
  batch: {parameters: {k: counter}, given: [batch(k)]}
  room: {parameters: {k: counter}, given: [room(k)]}
"""
PDDL = """
(define (domain counters) (:requirements :typing :fluents) (:types counter - object)
  (:functions (stock ?k - counter) (batch ?k - counter) (room ?k - counter))
  (:action add :parameters (?k - counter) :precondition (and) :effect (and))
  (:action take :parameters (?k - counter) :precondition (and) :effect (and))
  (:action clear :parameters (?k - counter) :precondition (and) :effect (and)))
"""


class Try(NamedTuple):
    before: dict[str, float]
    action: str
    after: dict[str, float]
    works: bool


def next_stock(name: str, stock: int, batch: int, room: int) -> int:
    """The true rules. An action that its condition stops changes nothing."""
    if name == "add":
        return stock + batch if stock + batch <= room else stock
    if name == "take":
        return stock - 2 if stock >= 2 else stock
    return 0 if stock >= 8 else stock


def trace(seed: str, noise: float) -> list[Try]:
    """Random tries in a random problem. The seed settles them, whatever the noise."""
    rng, errors, state = random.Random(seed), random.Random(f"noise {seed}"), {}
    for k in COUNTERS:
        room = rng.randint(6, 16)
        state |= {f"stock({k})": rng.randint(0, room), f"batch({k})": rng.randint(1, 5)}
        state[f"room({k})"] = room

    def look() -> dict[str, float]:
        return {name: errors.gauss(value, noise) for name, value in state.items()}

    tries, before = [], look()
    for name in rng.choices(ACTIONS, weights=(3, 2, 1), k=TRIES):
        k = rng.choice(COUNTERS)
        stock, batch, room = (state[f"{number}({k})"] for number in ("stock", "batch", "room"))
        state[f"stock({k})"] = next_stock(name, stock, batch, room)
        tries.append(Try(before, f"{name}({k})", look(), state[f"stock({k})"] != stock))
        before = tries[-1].after
    return tries


def learned(traces: list[list[Try]], failures: bool) -> Learner:
    """It is not told the noise. A try that is left out is only a fresh look."""
    learner = Learner(parse_config(CONFIG, "the counters"))
    for tries in traces:
        learner.observe(None, tries[0].before)
        for _, action, after, works in tries:
            if works or failures:
                learner.observe(action, after, aborted=not works)
            else:
                learner.observe(None, after)
    return learner


def by_us(traces, cases, *, failures: bool):
    began = time.process_time()
    learner = learned(traces, failures)
    _ = learner.domain
    seconds = time.process_time() - began
    return seconds, [learner.successor(case.before, case.action) for case in cases]


def by_nsam(traces, cases):
    """For its safe mode and then its unsafe one, the same as `by_us`."""
    task = json.dumps([PDDL, traces, cases])
    command = [NSAM_PYTHON, ROOT / "bench/nsam.py"]
    return json.loads(subprocess.check_output(command, input=task, text=True))


def share_right(cases: list[Try], answers, works: bool) -> float:
    return statistics.fmean(
        all(abs(answer[name] - value) < TOLERANCE for name, value in case.after.items())
        for case, answer in zip(cases, answers, strict=True)
        if case.works == works
    )


def main() -> None:
    cases = [case for seed in range(HELD_OUT) for case in trace(f"held out {seed}", 0)]
    working = sum(case.works for case in cases)
    print(f"Counters: successors right, of {working} that work and {len(cases) - working} stopped")
    if not NSAM_READY.exists():
        print("N-SAM is not installed, so it is left out; `make bench` installs it")
    print(f"{'noise':7}{'learner':26}{'work':>7}{'stopped':>9}{'CPU':>9}")
    for noise in NOISES:
        traces = [trace(f"training {seed}", noise) for seed in range(PROBLEMS)]
        results = {
            "alp_ros": by_us(traces, cases, failures=True),
            "alp_ros, successes only": by_us(traces, cases, failures=False),
        }
        if NSAM_READY.exists():
            results["N-SAM"], results["N-SAM, allow_unsafe"] = by_nsam(traces, cases)
        for name, (seconds, answers) in results.items():
            work, stopped = (share_right(cases, answers, works) for works in (True, False))
            print(f"{noise:<7}{name:26}{work:7.1%}{stopped:9.1%}{seconds:7.1f} s", flush=True)


if __name__ == "__main__":
    main()
