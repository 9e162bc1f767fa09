"""The executable `alp_node`."""

from __future__ import annotations

import sys

from alp_ros.nodes import entry

# Python's 5 ms would be added to each call that a step makes while the domain is being written out.
_THREAD_SWITCH_SECONDS = 0.0005


def main() -> int:
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    return entry.run("alp_node", "alp_ros.nodes.learner.node", "LearnerNode")
