import ast
import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ["alp_ros", "config", "launch", "resource"]
SOURCES += ["package.xml", "pyproject.toml", "setup.cfg", "setup.py"]
ROSDEP_KEYS = {
    "lz4": "mcap-ros2-support",
    "zstandard": "mcap-ros2-support",
    "rosbags": "python3-rosbags-pip",
}
OPTIONAL = {"alp_ros_interfaces", "bond", "nav2_msgs", "plansys2_msgs"}
OPTIONAL |= {"unified_planning", "up_fast_downward"}


@pytest.fixture(scope="module")
def installed(tmp_path_factory, unavailable):
    """A folder that holds the package as pip installs it, made from a copy that is then gone."""
    if not entry_points(group="distutils.commands", name="bdist_wheel") or not find_spec("pip"):
        unavailable("building a wheel needs pip, and either setuptools 70.1 or `wheel`")
    folder = tmp_path_factory.mktemp("install")
    source, target = folder / "source", folder / "target"
    source.mkdir()
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *offline]
    subprocess.run([*pip, "--target", target, source], check=True)
    shutil.rmtree(source)
    return target


def test_the_installed_command_learns_with_a_shipped_config(installed, tmp_path):
    def run(*arguments):
        paths = os.pathsep.join([str(installed), *filter(None, [os.environ.get("PYTHONPATH")])])
        options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": paths}, "text": True}
        return subprocess.check_output([sys.executable, *arguments], **options)

    finding = "from alp_ros.formats.config import find_config; print(find_config('rpc_flat'))"
    assert Path(run("-c", finding).strip()) == installed / "share/alp_ros/config/rpc_flat.yaml"
    run(installed / "bin/alp", "simulate", "--steps", "50", "--out", "log.csv")
    run(installed / "bin/alp", "learn", "log.csv", "--config", "rpc_flat", "--out", "out")
    assert "<svg" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_every_config_and_launch_file_is_installed(installed):
    for folder in ("config", "launch"):
        expected = {path.name for path in (ROOT / folder).iterdir() if path.is_file()}
        assert {
            path.name for path in (installed / "share/alp_ros" / folder).glob("*.*")
        } == expected


def imported_packages():
    for path in [*(ROOT / "alp_ros").rglob("*.py"), *(ROOT / "launch").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_every_import_is_declared_for_rosdep_and_for_pip():
    keys = {key.text for key in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    for_pip = re.findall(r'"(?:py(?=yaml))?(\w+)>=', (ROOT / "setup.py").read_text().lower())
    for name in set(imported_packages()) - sys.stdlib_module_names - OPTIONAL - {"alp_ros"}:
        if name not in keys:  # a ROS package is its own key
            assert ROSDEP_KEYS.get(name, f"python3-{name}") in keys
            assert name in for_pip


def test_the_documented_rosdep_command_may_run_pip():
    assert "-pip<" in (ROOT / "package.xml").read_text()
    commands = re.findall(r"\$ (.*)rosdep install", (ROOT / "docs/on-a-robot.md").read_text())
    assert commands == ["PIP_BREAK_SYSTEM_PACKAGES=1 "]
