"""Start the learner, as on a real robot, and the executive too if it is asked for."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from alp_ros.nodes import launching

ARGUMENTS = {
    **launching.ARGUMENTS,
    "executive": "start the executive too, which can move the robot; false by default",
}


def nodes(context):
    values = launching.parameters(context, "alp", ("config", "model", "autostart"))
    actions = launching.learner(context, values)
    if launching.truth("executive", launching.argument(context, "executive") or False):
        values = launching.parameters(context, "alp_executive", ())
        actions.append(launching.node(context, "alp_executive", values))
    return actions


def generate_launch_description():
    return LaunchDescription([*launching.declared(ARGUMENTS), OpaqueFunction(function=nodes)])
