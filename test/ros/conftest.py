"""Tests here run real nodes over DDS. Each gets a domain id of its own, on this machine only."""

import functools
import importlib.util
import os
import platform

import pytest

from alp_ros.nodes.isolation import private_graph


class ModuleWithoutRos(pytest.Module):
    def collect(self):
        on_supported_platform = (platform.system(), platform.machine()) == ("Linux", "x86_64")
        if os.environ.get("CI", "").lower() in ("true", "1") and on_supported_platform:
            raise self.CollectError("rclpy is missing, and CI must run the ROS tests: `make setup`")
        pytest.skip("needs rclpy: source ROS 2, or `make setup` on x86-64 Linux")


def pytest_pycollect_makemodule(module_path, parent):
    if importlib.util.find_spec("rclpy") is None:
        return ModuleWithoutRos.from_parent(parent, path=module_path)
    return None


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """A `Graph`: starts node processes, and talks to them. Nothing outlives the test."""
    from ros_graph import Graph

    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    with private_graph():
        graph = Graph(tmp_path)
        try:
            yield graph
        finally:
            graph.close()


@pytest.fixture
def make_lift(ros, tmp_path):
    from lift import Lift

    return functools.partial(Lift, ros, tmp_path)
