"""Fixtures for every layer's tests."""

import importlib.util
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from alp_ros.cli.main import main

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def unavailable():
    """Call with a reason where a test lacks what it needs: a skip, but a failure in CI."""

    def give_up(reason):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

    return give_up


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds other people's recordings."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(f"{folder} is absent")
    return folder


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def alp(capsys):
    """Run the `alp` command in this process."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def depot_interfaces(unavailable):
    for package in ("alp_ros_interfaces", "nav2_msgs"):
        if importlib.util.find_spec(package) is None:
            unavailable(f"needs {package}: `make interfaces`, or a workspace that has it")
