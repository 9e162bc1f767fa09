"""Where each executable starts. It imports nothing slow, and nothing of ROS."""

from __future__ import annotations

import importlib
import importlib.util
import sys

from alp_ros.nodes import signals


def run(executable: str, module: str, class_name: str) -> int:
    """Import a node's class and run it. Ctrl-C during the imports is as clean as a later one."""
    signals.catch()
    if importlib.util.find_spec("rclpy") is None:
        print(f"{executable} needs ROS 2: source its setup.bash and try again", file=sys.stderr)
        return 2
    from alp_ros.nodes import runtime

    return runtime.run(getattr(importlib.import_module(module), class_name))
