"""The executable `depot_sim`."""

from __future__ import annotations

import importlib.util
import sys

from alp_ros.nodes import entry

_INTERFACES = ("nav2_msgs", "alp_ros_interfaces")


def main() -> int:
    missing = [package for package in _INTERFACES if importlib.util.find_spec(package) is None]
    if missing and importlib.util.find_spec("rclpy") is not None:
        remedy = "install or build what is missing, and source its workspace"
        print(f"depot_sim needs {' and '.join(missing)}: {remedy}", file=sys.stderr)
        return 2
    return entry.run("depot_sim", "alp_ros.nodes.simulator.depot.node", "DepotNode")
