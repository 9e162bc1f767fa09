"""`ros2 launch` itself, whose own exit launch_testing does not show."""

import os
import signal
import subprocess
import threading
from contextlib import closing, contextmanager, suppress
from shutil import which

import pytest
from recordings import make, number, write_bag
from ros_graph import Graph
from rpc_scenarios import PATIENCE


@contextmanager
def ros2_launch(*arguments):
    """In a process group of its own, as in a terminal."""
    command = ["ros2", "launch", "alp_ros", *arguments]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(command, start_new_session=True, env=environment, **options) as launch:

        def kill():
            with suppress(ProcessLookupError):
                os.killpg(launch.pid, signal.SIGKILL)

        watchdog = threading.Timer(PATIENCE, kill)
        watchdog.start()
        try:
            yield launch
        finally:
            watchdog.cancel()
            kill()


def test_ctrl_c_stops_everything_cleanly():
    with ros2_launch("rpc_sim.launch.py") as launch:
        assert any(line.rstrip().endswith(": exploring") for line in launch.stdout)
        os.killpg(launch.pid, signal.SIGINT)
        output = launch.stdout.read()
        assert launch.wait() == 0, output
    assert output.count("process has finished cleanly") == 3
    assert "ERROR" not in output


@pytest.mark.usefixtures("depot_interfaces")
def test_the_depots_robot_works_while_the_learner_watches():
    with ros2_launch("depot_sim.launch.py", "namespace:=r1", "places:=2", "aisles:=true") as launch:
        assert any("[r1.alp]: step 1" in line for line in launch.stdout)
        os.killpg(launch.pid, signal.SIGINT)
        output = launch.stdout.read()
        assert launch.wait() == 0, output
    assert output.count("process has finished cleanly") == 3
    assert "ERROR" not in output


def test_a_bad_setting_ends_the_launch_with_the_reason():
    with ros2_launch("rpc_sim.launch.py", "width:=0") as launch:
        output = launch.stdout.read()
        assert launch.wait() == 1, output
    assert "parameter width must be a whole number from 1 to 300" in output
    assert output.count("process has finished cleanly") + output.count("process has died") == 3


def test_a_missing_bag_is_refused_before_anything_starts(tmp_path):
    with ros2_launch("replay.launch.py", f"bag:={tmp_path / 'absent'}") as launch:
        output = launch.stdout.read()
        assert launch.wait() == 1
    assert "absent does not exist" in output
    assert "process started" not in output


@pytest.mark.parametrize("has_clock", [False, True])
def test_a_bag_gets_one_clock_and_a_failed_player_fails_the_launch(
    tmp_path, monkeypatch, has_clock
):
    tick = make("rosgraph_msgs/Clock", make("builtin_interfaces/Time", 1, 0))
    write_bag(tmp_path / "bag", [(1, "/height", number(0))] + [(2, "/clock", tick)] * has_clock)
    player = tmp_path / "ros2"  # it says how it was asked to play, and fails
    player.write_text(
        f'#!/bin/sh\n[ "$1" = bag ] && echo "asked: $*" && exit 3\nexec {which("ros2")} "$@"\n'
    )
    player.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with ros2_launch("replay.launch.py", f"bag:={tmp_path / 'bag'}", "config:=rpc_flat") as launch:
        output = launch.stdout.read()
        assert launch.wait() == 1, output
    assert "the bag could not be played" in output
    assert "asked: bag play" in output
    assert ("--clock" in output) != has_clock


def test_a_params_file_sets_both_nodes_and_an_argument_comes_before_it(tmp_path):
    (tmp_path / "params.yaml").write_text(
        "amcl: {ros__parameters: {alpha: 7}}\n"
        "alp: {ros__parameters: {config: absent.yaml, model: $(env HOME)/m.db, alpha: 0.25}}\n"
        "alp_executive: {ros__parameters: {max_actions: 7}}\n"
    )
    arguments = [f"params_file:={tmp_path / 'params.yaml'}", "config:=rpc_flat", "namespace:=r1"]
    arguments += ["executive:=true", "autostart:=false", "log_level:=warn"]
    with ros2_launch("alp.launch.py", *arguments) as launch, closing(Graph(tmp_path)) as ros:
        assert ros.get_parameter("max_actions", "/r1/alp_executive") == 7
        told = [ros.get_parameter(name, "/r1/alp") for name in ("config", "model", "alpha")]
        assert told == ["rpc_flat", f"{os.environ['HOME']}/m.db", 0.25]
        assert ros.lifecycle_state("/r1/alp") == "unconfigured"
        os.killpg(launch.pid, signal.SIGINT)
        assert "[r1.alp_executive]: idle" not in launch.stdout.read()


@pytest.mark.parametrize(
    ("argument", "says"),
    [
        ("params_file:=absent.yaml", "absent.yaml does not exist"),
        ("autostart:=maybe", "autostart must be true or false"),
        ("log_level:=loud", "log_level must be one of"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(argument, says):
    with ros2_launch("alp.launch.py", argument) as launch:
        output = launch.stdout.read()
        assert launch.wait() == 1
    assert says in output
    assert "process started" not in output
