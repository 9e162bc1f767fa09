"""The executable `rpc_sim`."""

from __future__ import annotations

from alp_ros.nodes import entry


def main() -> int:
    return entry.run("rpc_sim", "alp_ros.nodes.simulator.node", "SimulatorNode")
