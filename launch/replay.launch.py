"""Play a bag to the learner, on the bag's own clock."""

from contextlib import closing, suppress
from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.event_handlers import OnStateTransition

from alp_ros.errors import AlpError
from alp_ros.formats.bag.recording import Bag
from alp_ros.nodes import launching

CLOCK_HZ = "200"  # the learner times messages by this clock, so it must be finer than a window
# What is played before the learner has found the player is lost. Fast DDS can take 3 s.
DISCOVERY_SECONDS = "4"
ENDED = "The bag has ended. The learner stays up to be inspected, until Ctrl-C."


def has_clock(path):
    """A bag that only the player can read is taken to have none."""
    with suppress(AlpError), closing(Bag(path)) as bag:
        return "/clock" in bag.topics and any(batch.messages for batch in bag.batches(["/clock"]))
    return False


def nodes(context):
    bag = Path(LaunchConfiguration("bag").perform(context)).expanduser().absolute()
    if not bag.exists():
        raise FileNotFoundError(f"{bag} does not exist; give bag:= the path of a ROS 2 bag")
    command = ["ros2", "bag", "play", str(bag), "--delay", DISCOVERY_SECONDS]
    command += ["--rate", LaunchConfiguration("rate")]
    if not has_clock(bag):  # Humble's player would publish both
        command += ["--clock", CLOCK_HZ]
    if IfCondition(LaunchConfiguration("loop")).evaluate(context):
        command.append("--loop")
    on_exit = launching.ending_on_failure("the bag could not be played", LogInfo(msg=ENDED))
    play = ExecuteProcess(cmd=command, name="player", output="screen", on_exit=on_exit)
    once_active = OnStateTransition(goal_state="active", entities=[play], handle_once=True)
    values = launching.parameters(context, "alp", ("config", "model", "autostart"))
    learner = launching.learner(context, {**values, "use_sim_time": True})
    return [RegisterEventHandler(once_active), *learner]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="the ROS 2 bag to play"),
            DeclareLaunchArgument("rate", default_value="1.0", description="the playing speed"),
            DeclareLaunchArgument("loop", default_value="false", description="play without end"),
            *launching.declared(launching.ARGUMENTS),
            OpaqueFunction(function=nodes),
        ]
    )
