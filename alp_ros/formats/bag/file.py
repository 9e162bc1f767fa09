"""What the three kinds of bag file have in common.

They are read front to back, with no need of their index, since that is written last: a robot
that loses power leaves none. Libraries refuse such a file, or hold the whole index in memory.
"""

from __future__ import annotations

import bz2
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import lz4.frame  # type: ignore[import-untyped, unused-ignore]
import zstandard

from alp_ros.errors import AlpError

BLOCK_BYTES = 2**20
LARGEST_CHUNK = 2**30
CUT_SHORT = "is cut short"
DAMAGED = "is damaged"

Message = tuple[int, str, bytes]
"""When it was recorded in nanoseconds, its topic, and its serialised data."""


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    encoding: str
    """`cdr` for ROS 2 and `ros1` for ROS 1."""
    definition: str = ""
    """The text of the type's .msg or .idl files, where the bag has it."""


class Batch(NamedTuple):
    messages: list[Message]
    share: float
    """How much of the file has been read."""
    fault: str = ""
    """Why messages are missing after these."""


class BagFile(ABC):
    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = path.stat().st_size
        self.topics: dict[str, Topic] = {}

    @abstractmethod
    def batches(self, names: Collection[str]) -> Iterator[Batch]:
        """The messages of those topics, in the order that they were written."""


def full_type(name: str) -> str:
    """
    >>> full_type("nav_msgs/Odometry")
    'nav_msgs/msg/Odometry'
    """
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def decompress(path: Path, method: str, data: bytes) -> bytes | None:
    """As much as can be had from a chunk that may be cut short. None if it is damaged."""
    try:
        if method in ("", "none"):
            return data
        if method == "zstd":
            return _unzstd(data)
        if method == "lz4":
            return _unlz4(data)
        if method == "bz2":
            return bz2.BZ2Decompressor().decompress(data, LARGEST_CHUNK)
    except (zstandard.ZstdError, RuntimeError, OSError):
        return None
    raise AlpError(f"{path}: it is compressed with {method[:20]!r}; use zstd, lz4, bz2 or none")


def _unlz4(data: bytes) -> bytes:
    """In pieces, since the library allocates all that it is allowed to give."""
    parts: list[bytes] = []
    decompressor, size = lz4.frame.LZ4FrameDecompressor(), 0
    while size < LARGEST_CHUNK and (part := decompressor.decompress(data, 16 * BLOCK_BYTES)):
        parts.append(part)
        data, size = b"", size + len(part)
        if decompressor.eof:
            if not (data := decompressor.unused_data):
                break
            decompressor.reset()
    return b"".join(parts)


def _unzstd(data: bytes) -> bytes:
    parts: list[bytes] = []
    with zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True) as reader:
        while len(parts) * BLOCK_BYTES < LARGEST_CHUNK and (part := reader.read(BLOCK_BYTES)):
            parts.append(part)
    return b"".join(parts)
