"""Tests here run the installed launch files under launch_testing, as `colcon test` does."""

import importlib.util
import sys
from pathlib import Path

import pytest

from alp_ros.nodes.isolation import private_graph

sys.path.append(str(Path(__file__).parents[1] / "ros"))  # its scenarios are run here too
collect_ignore = ["launch_case.py"]  # or it would be imported for its doctests


def what_is_missing(path):
    needed = ["launch_ros", "launch_testing", "ros2launch"]
    needed += ["ros2bag"] if "replay" in path.name else []
    for module in needed:
        if importlib.util.find_spec(module) is None:
            return f"needs {module}, which only a ROS 2 distribution has"
    from ament_index_python import get_packages_with_prefixes

    if "alp_ros" not in get_packages_with_prefixes():
        return "needs alp_ros to be built with colcon, and its workspace sourced"
    return None


class SkippedFile(pytest.File):
    def collect(self):
        pytest.skip(what_is_missing(self.path))


@pytest.hookimpl(hookwrapper=True)
def pytest_collect_file(file_path, parent):
    collectors = yield
    if file_path.match("test_*.py") and what_is_missing(file_path):
        collectors.force_result([SkippedFile.from_parent(parent, path=file_path)])


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call():
    with private_graph():  # launch tests take no fixtures
        yield
