"""Start the learner alone, as on a real robot, and bring it to the active state."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, RegisterEventHandler
from launch.events import matches_action
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import LifecycleNode
from launch_ros.event_handlers import OnStateTransition
from launch_ros.events.lifecycle import ChangeState
from launch_ros.parameter_descriptions import ParameterValue
from lifecycle_msgs.msg import Transition

ARGUMENTS = {
    "config": ("", "a config file, or a shipped one by name; with none, the model's own"),
    "model": ("", "the store to create or resume; with none, nothing is saved"),
    "namespace": ("", "the namespace of the node and of its relative topics"),
    "use_sim_time": ("false", "follow /clock"),
}


def generate_launch_description():
    learner = LifecycleNode(
        package="alp_ros",
        executable="alp_node",
        name="alp",
        namespace=LaunchConfiguration("namespace"),
        output="screen",
        parameters=[
            {
                "config": ParameterValue(LaunchConfiguration("config"), value_type=str),
                "model": ParameterValue(LaunchConfiguration("model"), value_type=str),
                "use_sim_time": ParameterValue(
                    LaunchConfiguration("use_sim_time"), value_type=bool
                ),
                "autostart": False,
            }
        ],
    )

    def request(transition):
        is_learner = matches_action(learner)
        return EmitEvent(
            event=ChangeState(lifecycle_node_matcher=is_learner, transition_id=transition)
        )

    # Only once, so that whoever manages the lifecycle afterwards has the last word.
    activate_when_configured = OnStateTransition(
        target_lifecycle_node=learner,
        start_state="configuring",
        goal_state="inactive",
        entities=[request(Transition.TRANSITION_ACTIVATE)],
        handle_once=True,
    )
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=meaning)
                for name, (default, meaning) in ARGUMENTS.items()
            ),
            RegisterEventHandler(activate_when_configured),
            learner,
            request(Transition.TRANSITION_CONFIGURE),
        ]
    )
