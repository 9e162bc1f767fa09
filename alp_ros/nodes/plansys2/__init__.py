"""The executable `alp_plansys2`."""

from __future__ import annotations

from alp_ros.nodes import entry


def main() -> int:
    return entry.run("alp_plansys2", "alp_ros.nodes.plansys2.node", "PlanSys2Node")
