"""The executable `alp_executive`."""

from __future__ import annotations

from alp_ros.nodes import entry


def main() -> int:
    return entry.run("alp_executive", "alp_ros.nodes.executive.node", "ExecutiveNode")
