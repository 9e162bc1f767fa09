"""What the launch tests share."""

import tempfile
import unittest
from pathlib import Path

from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from ros_graph import Graph


def launched(name, arguments):
    """One launch file as a test description. `arguments` is a function of a scratch folder."""
    scratch = tempfile.TemporaryDirectory()
    folder = Path(scratch.name)
    source = PythonLaunchDescriptionSource(str(get_package_share_path("alp_ros") / "launch" / name))
    pairs = [(key, str(value)) for key, value in arguments(folder).items()]
    actions = [IncludeLaunchDescription(source, launch_arguments=pairs), ReadyToTest()]
    return LaunchDescription(actions), {"folder": folder, "scratch": scratch}


class LaunchCase(unittest.TestCase):
    def setUp(self, folder):
        self.ros = Graph(folder)
        self.addCleanup(self.ros.close)
