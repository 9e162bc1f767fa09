"""ROS 1 bags (https://wiki.ros.org/Bags/Format/2.0)."""

from __future__ import annotations

import io
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

from alp_ros.formats.bag.file import (
    CUT_SHORT,
    DAMAGED,
    LARGEST_CHUNK,
    BagFile,
    Batch,
    Message,
    Topic,
    decompress,
    full_type,
)

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\2", b"\3", b"\5", b"\7"
_LONGEST_HEADER = 2**16

Header = dict[bytes, bytes]


class Ros1File(BagFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._connections: dict[bytes, str] = {}
        self._chunk_starts: set[int] = set()
        self._index = 0
        """Where the messages end. It is 0 in a recording that was never closed."""
        if not self._read_index():
            for _ in self.batches(()):
                pass

    def batches(self, names: Collection[str]) -> Iterator[Batch]:
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            while (position := file.tell()) != self._index:
                if (record := _record(file)) is None:
                    if later := [at for at in self._chunk_starts if position < at < self.size]:
                        yield Batch([], file.seek(min(later)) / self.size, DAMAGED)
                        continue
                    yield Batch([], 1.0, DAMAGED if 0 < self._index <= self.size else CUT_SHORT)
                    return
                header, length = record
                if header[b"op"] != _CHUNK:
                    file.seek(length, io.SEEK_CUR)
                    continue
                # A chunk's length is filled in when it ends, so the last may have none.
                body = file.read(min(length or self.size, self.size, LARGEST_CHUNK))
                method = header.get(b"compression", b"").decode(errors="replace")
                records = decompress(self.path, method, body) or b""
                messages, used = self._read_records(records, names)
                if not length or len(body) < length:
                    yield Batch(messages, 1.0, CUT_SHORT)
                    return
                is_whole = used == _number(header.get(b"size", b""))
                yield Batch(messages, file.tell() / self.size, "" if is_whole else DAMAGED)

    def _read_index(self) -> bool:
        """Take the topics from the end of the file, and tell whether all were there."""
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            if (record := _record(file)) is None or record[0][b"op"] != _BAG_HEADER:
                return False
            self._index = _number(record[0].get(b"index_pos", b""))
            if not 0 < self._index <= self.size:
                return False
            file.seek(self._index)
            self._read_records(file.read(min(self.size, LARGEST_CHUNK)), ())
        return len(self._connections) == _number(record[0].get(b"conn_count", b""))

    def _read_records(self, block: bytes, names: Collection[str]) -> tuple[list[Message], int]:
        """The messages before the first broken record, and where that starts."""
        messages, used, stream = [], 0, io.BytesIO(block)
        while record := _record(stream):
            header, length = record
            if len(data := stream.read(length)) < length:
                break
            connection = header.get(b"conn", b"")
            if header[b"op"] == _CONNECTION:
                self._define(connection, header, _fields(data))
            elif b"chunk_pos" in header:
                self._chunk_starts.add(_number(header[b"chunk_pos"]))
            elif (
                header[b"op"] == _MESSAGE
                and (name := self._connections.get(connection, "")) in names
            ):
                time = header.get(b"time", b"")
                messages.append((_number(time[:4]) * 10**9 + _number(time[4:]), name, data))
            used = stream.tell()
        return messages, used

    def _define(self, connection: bytes, header: Header, described: Header) -> None:
        name = header.get(b"topic", b"").decode(errors="replace")
        type_name = full_type(described.get(b"type", b"unknown").decode(errors="replace"))
        definition = described.get(b"message_definition", b"").decode(errors="replace")
        self.topics.setdefault(name, Topic(name, type_name, "ros1", definition))
        self._connections[connection] = name


def _record(stream: IO[bytes]) -> tuple[Header, int] | None:
    """The next record's header and the length of its data. None if there is no sound one."""
    size = _number(stream.read(4))
    if size > _LONGEST_HEADER or len(start := stream.read(size + 4)) < size + 4:
        return None
    header = _fields(start[:size])
    return (header, _number(start[size:])) if b"op" in header else None


def _fields(block: bytes) -> Header:
    fields, position = {}, 0
    while position < len(block):
        end = position + 4 + _number(block[position : position + 4])
        name, _, value = block[position + 4 : end].partition(b"=")
        fields[name], position = value, end
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
