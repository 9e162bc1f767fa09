"""A ROS graph that stays on this machine and hears no other run, for demos and tests."""

from __future__ import annotations

import importlib.metadata
import os
import random
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from alp_ros.errors import AlpError

_DOMAINS = range(20, 102)  # people pick low ids, and the ports of higher ones are ephemeral
_FIRST_PORT = 7400
_PORTS_IN_A_DOMAIN = 250
_HUMBLE, _KILTED = 3, 9  # rclpy's major versions

# With no multicast, Fast DDS shows a node to a newcomer only at its next announcement, 3 s apart.
_QUICK_DISCOVERY = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="alp_ros" is_default_profile="true"><rtps><builtin><discovery_config>
<leaseAnnouncement><sec>0</sec><nanosec>250000000</nanosec></leaseAnnouncement>
</discovery_config></builtin></rtps></participant></profiles>
"""


@contextmanager
def private_graph() -> Iterator[int]:
    """Set the environment for a domain of one's own, for this process and its children."""
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim,
        tempfile.NamedTemporaryFile("w", suffix=".xml") as profile,
    ):
        domain = _claim_domain(claim)
        print(_QUICK_DISCOVERY, file=profile, flush=True)
        rclpy_version = _rclpy_major_version()
        settings = {
            "ROS_DOMAIN_ID": str(domain),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            # Later releases warn of these two old names.
            "ROS_LOCALHOST_ONLY": "1" if rclpy_version <= _HUMBLE else None,
            "FASTRTPS_DEFAULT_PROFILES_FILE": profile.name if rclpy_version < _KILTED else None,
            "FASTDDS_DEFAULT_PROFILES_FILE": profile.name,
            "ROS_STATIC_PEERS": None,
            "ROS_DISCOVERY_SERVER": None,
        }
        before = {name: os.environ.get(name) for name in settings}
        _set_environment(settings)
        try:
            yield domain
        finally:
            _set_environment(before)


def _rclpy_major_version() -> int:
    try:
        return int(importlib.metadata.version("rclpy").partition(".")[0])
    except importlib.metadata.PackageNotFoundError:
        return _HUMBLE  # whose settings every release obeys


def _claim_domain(claim: socket.socket) -> int:
    """Hold the last port of a domain's range as a lock: it is freed however the process ends."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        try:
            claim.bind(("127.0.0.1", _FIRST_PORT + _PORTS_IN_A_DOMAIN * (domain + 1) - 1))
        except OSError:
            continue
        return domain
    raise AlpError("no ROS domain id is free on this machine; stop some other runs and try again")


def _set_environment(settings: dict[str, str | None]) -> None:
    for name, value in settings.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
