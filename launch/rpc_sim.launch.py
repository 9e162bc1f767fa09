"""Start the simulator, the learner and the executive, and watch the robot learn its flat."""

import dataclasses
from pathlib import Path

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from alp_ros.nodes import launching
from alp_ros.sim.settings import WorldSettings

VIEW = Path(__file__).parents[1] / "config" / "rpc_sim.rviz"
SPEED = 5
ACTIONS_BEFORE_A_GOAL = 150
WITHOUT_END = -1

SIMULATOR_ARGUMENTS = {
    "speed": f"actions a second; {SPEED} by default",
    **{
        each.name: f"{each.metadata['meaning']}; {each.default} by default"
        for each in dataclasses.fields(WorldSettings)
    },
}
ARGUMENTS = {
    **launching.ARGUMENTS,
    "config": "the learner's prior: rpc_flat, which is the default, rpc_scratch or a file",
    "goal": "a formula to reach after exploring, such as 'pack = 0 and loaded = 0'",
    "explore": f"actions to explore; by default endless, or {ACTIONS_BEFORE_A_GOAL} with a goal",
    "rviz": "open RViz on the true flat and the learned one; false by default",
    **SIMULATOR_ARGUMENTS,
}


def nodes(context):
    learning = launching.parameters(context, "alp", ("config", "model", "autostart"))
    world = launching.parameters(context, "rpc_sim", SIMULATOR_ARGUMENTS)
    is_auto = launching.argument(context, "explore") == "auto"
    task = launching.parameters(context, "alp_executive", ["goal"] + ["explore"] * (not is_auto))
    task.setdefault("explore", ACTIONS_BEFORE_A_GOAL if task.get("goal") else WITHOUT_END)
    return [
        *launching.learner(context, {"config": "rpc_flat", **learning}),
        launching.essential_node(context, "rpc_sim", {"speed": SPEED, **world}),
        launching.essential_node(context, "alp_executive", task),
        *launching.viewer(context, VIEW, learning.get("use_sim_time", False)),
    ]


def generate_launch_description():
    return LaunchDescription([*launching.declared(ARGUMENTS), OpaqueFunction(function=nodes)])
