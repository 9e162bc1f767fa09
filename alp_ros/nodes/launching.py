"""What the launch files share. A parameter comes from an argument, `params_file` or a default."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction, RegisterEventHandler
from launch.events import matches_action
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode, Node
from launch_ros.event_handlers import OnStateTransition
from launch_ros.events.lifecycle import ChangeState
from launch_ros.parameter_descriptions import ParameterFile, ParameterValue
from lifecycle_msgs.msg import Transition

from alp_ros.errors import AlpError
from alp_ros.nodes.params_file import parameters_in

ARGUMENTS = {
    "config": "a config file, or a shipped one by name; with none, the model's own",
    "model": "the store to create or resume; with none, nothing is saved",
    "namespace": "the namespace of the nodes and of their relative topics",
    "use_sim_time": "follow /clock; false by default",
    "params_file": "a ROS parameter file; an argument comes before its values",
    "autostart": "configure and activate the learner; true by default",
    "log_level": "debug, info, warn, error or fatal; info by default",
}
_TEXTS = ("config", "model", "goal", "state_file")
_LEVELS = ("debug", "info", "warn", "error", "fatal")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def declared(arguments: Mapping[str, str]) -> list[Any]:
    """Each is empty unless it is given, so that it does not hide a value of `params_file`."""
    return [
        DeclareLaunchArgument(name, default_value="", description=meaning)
        for name, meaning in arguments.items()
    ]


def argument(context: LaunchContext, name: str) -> str:
    return str(context.launch_configurations.get(name, ""))


def truth(name: str, given: object) -> bool:
    if (value := _TRUTHS.get(str(given).lower())) is None:
        raise AlpError(f"{name} must be true or false, not {given!r}")
    return value


def parameters(context: LaunchContext, node: str, arguments: Iterable[str]) -> dict[str, Any]:
    """The node's section of `params_file`, and over it those of the arguments that are given."""
    found: dict[str, Any] = {}
    if written := argument(context, "params_file"):
        if not (path := Path(written).expanduser()).is_file():
            raise AlpError(f"params_file {path} does not exist")
        file = ParameterFile(path, allow_substs=True)
        found = parameters_in(file.evaluate(context), argument(context, "namespace"), node)
        file.cleanup()
    for name in filter(lambda name: argument(context, name), ("use_sim_time", *arguments)):
        text = argument(context, name)
        if name in ("use_sim_time", "autostart"):
            found[name] = truth(name, text)
        else:
            found[name] = text if name in _TEXTS else LaunchConfiguration(name)
    return found


def node(context: LaunchContext, executable: str, values: Mapping[str, Any], **options: Any) -> Any:
    return Node(**_description(context, executable, values), **options)


def essential_node(context: LaunchContext, executable: str, values: Mapping[str, Any]) -> Any:
    """Nothing happens without it, so its failure ends the launch."""
    return node(context, executable, values, on_exit=ending_on_failure(f"{executable} has failed"))


def viewer(context: LaunchContext, view: Path, use_sim_time: bool) -> list[Any]:
    """RViz, if the argument `rviz` asks for it."""
    if not truth("rviz", argument(context, "rviz") or False):
        return []
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=argument(context, "namespace"),
        parameters=[{"use_sim_time": use_sim_time}],
        arguments=["--display-config", str(view)],
    )
    return [rviz]


def learner(context: LaunchContext, values: Mapping[str, Any]) -> list[Any]:
    """The node, and what brings it to the active state unless `autostart` is false."""
    managed = {**values, "autostart": False}  # so that the launch hears of each transition
    action = LifecycleNode(name="alp", **_description(context, "alp_node", managed))
    if not truth("autostart", values.get("autostart", True)):
        return [action]

    def request(transition: int) -> Any:
        change = ChangeState(
            lifecycle_node_matcher=matches_action(action), transition_id=transition
        )
        return EmitEvent(event=change)

    # Only once, so that whoever manages the lifecycle afterwards has the last word.
    activate_when_configured = OnStateTransition(
        target_lifecycle_node=action,
        start_state="configuring",
        goal_state="inactive",
        entities=[request(Transition.TRANSITION_ACTIVATE)],
        handle_once=True,
    )
    configure = request(Transition.TRANSITION_CONFIGURE)
    return [RegisterEventHandler(activate_when_configured), action, configure]


def ending_on_failure(problem: str, otherwise: Any = None) -> Any:
    """An `on_exit` that ends the launch with status 1. After a mere `Shutdown` it would be 0."""

    def fail(_: LaunchContext) -> None:
        raise AlpError(problem)

    def on_exit(event: Any, context: LaunchContext) -> Any:
        if context.is_shutdown:
            return None
        return OpaqueFunction(function=fail) if event.returncode != 0 else otherwise

    return on_exit


def _description(
    context: LaunchContext, executable: str, values: Mapping[str, Any]
) -> dict[str, Any]:
    level = argument(context, "log_level").lower() or "info"
    if level not in _LEVELS:
        raise AlpError(f"log_level must be one of {', '.join(_LEVELS)}, not {level!r}")
    typed = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in values.items()
    }
    return {
        "package": "alp_ros",
        "executable": executable,
        "namespace": argument(context, "namespace"),
        "output": "screen",
        "parameters": [typed] if typed else [],
        "ros_arguments": ["--log-level", level],
    }
