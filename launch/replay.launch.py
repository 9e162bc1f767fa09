"""Play a bag to the learner, on the bag's own clock."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.event_handlers import OnStateTransition

CLOCK_HZ = "200"  # the learner times messages by this clock, so it must be finer than a window
# What is played before the learner has found the player is lost. Fast DDS can take 3 s.
DISCOVERY_SECONDS = "4"


def player(context):
    bag = Path(LaunchConfiguration("bag").perform(context)).expanduser().absolute()
    if not bag.exists():
        raise FileNotFoundError(f"{bag} does not exist; give bag:= the path of a ROS 2 bag")
    command = ["ros2", "bag", "play", str(bag), "--clock", CLOCK_HZ, "--delay", DISCOVERY_SECONDS]
    command += ["--rate", LaunchConfiguration("rate")]
    if IfCondition(LaunchConfiguration("loop")).evaluate(context):
        command.append("--loop")
    play = ExecuteProcess(cmd=command, name="player", output="screen", on_exit=after_playing)
    once_active = OnStateTransition(goal_state="active", entities=[play], handle_once=True)
    return [RegisterEventHandler(once_active)]


def after_playing(event, context):
    if context.is_shutdown:
        return None
    if event.returncode != 0:
        return Shutdown(reason="the bag could not be played")
    return LogInfo(msg="The bag has ended. The learner stays up to be inspected, until Ctrl-C.")


def generate_launch_description():
    learner = PythonLaunchDescriptionSource(str(Path(__file__).with_name("alp.launch.py")))
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="the ROS 2 bag to play"),
            DeclareLaunchArgument("rate", default_value="1.0", description="the playing speed"),
            DeclareLaunchArgument("loop", default_value="false", description="play without end"),
            OpaqueFunction(function=player),
            IncludeLaunchDescription(learner, launch_arguments=[("use_sim_time", "true")]),
        ]
    )
