"""The CPU time of learning from a log, a few steps at a time, so that two runs can take turns.

As a script it times whichever alp_ros is on the path. Its first line of input has the config and
the log, and each further line asks for a turn.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterator

import alp_ros

TURNS = 50


def replay(learner: alp_ros.Learner, log) -> Iterator[float]:
    """The last turn builds the domain too, so that work put off until then counts."""
    for turn in range(1, TURNS + 1):
        steps = log[len(log) * (turn - 1) // TURNS : len(log) * turn // TURNS]
        began = time.process_time()
        for action, readings, report in steps:
            learner.observe(action, readings, **report)
        if turn == TURNS:
            _ = learner.domain
        yield time.process_time() - began


if __name__ == "__main__":
    config, log = json.loads(input())
    turns = replay(alp_ros.Learner.from_config(config), log)
    print(alp_ros.__file__, flush=True)
    for _ in sys.stdin:
        print(next(turns), flush=True)
