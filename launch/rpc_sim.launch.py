"""Start the simulator, the learner and the executive, and watch the robot learn its flat."""

import dataclasses
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from alp_ros.sim.settings import WorldSettings

SHARE = Path(__file__).parents[1]
ACTIONS_BEFORE_A_GOAL = 150
WITHOUT_END = -1

SIMULATOR_ARGUMENTS = {
    "speed": ("5", "actions a second"),
    **{s.name: (str(s.default), s.metadata["meaning"]) for s in dataclasses.fields(WorldSettings)},
}
ARGUMENTS = {
    "config": ("rpc_flat", "the learner's prior: rpc_flat, rpc_scratch or a file"),
    "goal": ("", "a formula to reach after exploring, such as 'pack = 0 and loaded = 0'"),
    "explore": (
        "auto",
        f"actions to explore for; auto is endless, or {ACTIONS_BEFORE_A_GOAL} before a goal",
    ),
    "rviz": ("false", "open RViz on the true flat and the learned one"),
    **SIMULATOR_ARGUMENTS,
}


def node(package, executable, parameters, **options):
    use_sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    return Node(
        package=package,
        executable=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=[{**parameters, "use_sim_time": use_sim_time}],
        **options,
    )


def essential_node(executable, parameters):
    """Nothing happens without it, so its failure ends the launch."""

    def on_exit(event, context):
        # A second shutdown, after the one of a Ctrl-C, would be an error in launch_ros.
        failed = event.returncode != 0 and not context.is_shutdown
        return Shutdown(reason=f"{executable} has failed") if failed else None

    return node("alp_ros", executable, parameters, output="screen", on_exit=on_exit)


def executive(context):
    goal, explore = LaunchConfiguration("goal"), LaunchConfiguration("explore")
    if explore.perform(context) == "auto":
        explore = ACTIONS_BEFORE_A_GOAL if goal.perform(context) else WITHOUT_END
    parameters = {"goal": ParameterValue(goal, value_type=str), "explore": explore}
    return [essential_node("alp_executive", parameters)]


def generate_launch_description():
    learner = PythonLaunchDescriptionSource(str(SHARE / "launch" / "alp.launch.py"))
    world = {name: LaunchConfiguration(name) for name in SIMULATOR_ARGUMENTS}
    view = ["--display-config", str(SHARE / "config" / "rpc_sim.rviz")]
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=meaning)
                for name, (default, meaning) in ARGUMENTS.items()
            ),
            IncludeLaunchDescription(learner),  # declares model, namespace and use_sim_time
            node(
                "rviz2",
                "rviz2",
                {},
                arguments=view,
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
            essential_node("rpc_sim", world),
            OpaqueFunction(function=executive),
        ]
    )
