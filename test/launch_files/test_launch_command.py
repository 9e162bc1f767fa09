"""`ros2 launch` itself, whose own exit launch_testing does not show."""

import os
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress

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


def test_a_bad_setting_ends_the_launch_with_the_reason():
    with ros2_launch("rpc_sim.launch.py", "width:=0") as launch:
        output = launch.stdout.read()
        assert launch.wait() != -signal.SIGKILL, output
    assert "parameter width must be a whole number from 1 to 300" in output
    assert output.count("process has finished cleanly") + output.count("process has died") == 3


def test_a_missing_bag_is_refused_before_anything_starts(tmp_path):
    with ros2_launch("replay.launch.py", f"bag:={tmp_path / 'absent'}") as launch:
        output = launch.stdout.read()
        assert launch.wait() == 1
    assert "absent does not exist" in output
    assert "process started" not in output
