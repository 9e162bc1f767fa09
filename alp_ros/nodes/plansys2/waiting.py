"""Work that waits without blocking: a generator, which the node resumes at each turn."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

from alp_ros.errors import AlpError

Result = TypeVar("Result")
Work: TypeAlias = Generator[None, None, Result]


def until(condition: Callable[[], object], seconds: float, awaited: str) -> Work[None]:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise AlpError(f"waited {seconds:g} s for {awaited}")
        yield
