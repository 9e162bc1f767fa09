"""MCAP files (https://mcap.dev/spec)."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path

from alp_ros.formats.bag.file import (
    BLOCK_BYTES,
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

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _DATA_END = 2, 3, 4, 5, 6, 8, 15
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_START = struct.Struct("<BQH4xQ8x")  # and then channel, log time
_CHUNK_START = struct.Struct("<16xQI")  # uncompressed size, its CRC
_FOOTER_RECORD = struct.Struct("<BQQ12x8s")  # opcode, length, summary start, magic


class McapFile(BagFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, str] = {}
        self._chunk_starts: set[int] = set()
        self._read_summary()
        if not self.topics or not self._schemas:
            self.topics.clear()
            for _ in self.batches(()):
                pass

    def batches(self, names: Collection[str]) -> Iterator[Batch]:
        wanted = {channel: name for channel, name in self._channels.items() if name in names}
        with self.path.open("rb") as file:
            position = file.seek(len(MAGIC))
            while len(start := file.read(_RECORD.size)) == _RECORD.size:
                opcode, length = _RECORD.unpack(start)
                end = position + _RECORD.size + length
                # A crash can leave zeros where data was to go. The index says where it goes on.
                is_broken = opcode in (0, _DATA_END, _FOOTER) or end > self.size
                if is_broken and (later := [at for at in self._chunk_starts if at > position]):
                    position = file.seek(min(*later, self.size))
                    yield Batch([], position / self.size, DAMAGED)
                    continue
                if opcode in (_DATA_END, _FOOTER):
                    return
                if opcode == 0:
                    break
                messages: list[Message] = []
                is_whole = True
                if opcode == _CHUNK:
                    body = file.read(min(length, self.size, LARGEST_CHUNK))
                    is_whole = self._read_chunk(body, names, wanted, messages)
                elif opcode in (_SCHEMA, _CHANNEL, _MESSAGE) and end <= self.size:
                    # Outside a chunk, take as many records as a block holds.
                    block = start + file.read(max(length, BLOCK_BYTES))
                    used = self._read_records(block, names, wanted, messages)
                    is_whole, end = used > 0, max(end, position + used)
                if end > self.size:
                    yield Batch(messages, 1.0, CUT_SHORT)
                    return
                position = file.seek(end)
                if messages or not is_whole:
                    yield Batch(messages, position / self.size, "" if is_whole else DAMAGED)
        yield Batch([], 1.0, CUT_SHORT)

    def _read_summary(self) -> None:
        if self.size < len(MAGIC) + _FOOTER_RECORD.size:
            return
        with self.path.open("rb") as file:
            file.seek(self.size - _FOOTER_RECORD.size)
            opcode, _, start, magic = _FOOTER_RECORD.unpack(file.read())
            if (opcode, magic) == (_FOOTER, MAGIC) and 0 < start < self.size:
                file.seek(start)
                self._read_records(file.read(min(self.size, LARGEST_CHUNK)), (), {}, [])

    def _read_chunk(
        self, body: bytes, names: Collection[str], wanted: dict[int, str], found: list[Message]
    ) -> bool:
        """Tell whether the chunk was whole."""
        try:
            size, crc = _CHUNK_START.unpack_from(body)
            method, position = _text(body, _CHUNK_START.size)
        except struct.error:
            return False
        records = decompress(self.path, method, body[position + 8 :])
        if records is None or (crc and len(records) >= size and zlib.crc32(records) != crc):
            return False
        return bool(self._read_records(records, names, wanted, found) == size)

    def _read_records(
        self, block: bytes, names: Collection[str], wanted: dict[int, str], found: list[Message]
    ) -> int:
        """Read up to a chunk or a broken record, and tell how many bytes that took."""
        size, position = len(block), 0
        block += bytes(_MESSAGE_START.size)  # so that any record can be unpacked as a message
        unpack, skip = _MESSAGE_START.unpack_from, _MESSAGE_START.size
        while position < size:
            opcode, length, channel, time = unpack(block, position)
            end = position + 9 + length
            if end > size:
                break
            if opcode == _MESSAGE:
                if channel in wanted:
                    found.append((time, wanted[channel], block[position + skip : end]))
            elif opcode in (_SCHEMA, _CHANNEL):
                try:
                    self._define(opcode, block[position + 9 : end])
                except struct.error:
                    break
                if opcode == _CHANNEL and self._channels[channel] in names:
                    wanted[channel] = self._channels[channel]
            elif opcode == _CHUNK_INDEX:  # two times come before the chunk's start
                self._chunk_starts.add(
                    int.from_bytes(block[position + 25 : position + 33], "little")
                )
            elif opcode in (0, _CHUNK, _DATA_END, _FOOTER):
                break
            position = end
        return position

    def _define(self, opcode: int, body: bytes) -> None:
        identity, schema = struct.unpack_from("<HH", body)
        if opcode == _SCHEMA:
            name, position = _text(body, 2)
            _, position = _text(body, position)
            self._schemas[identity] = full_type(name), _text(body, position)[0]
        else:
            name, position = _text(body, 4)
            type_name, definition = self._schemas.get(schema, ("unknown", ""))
            self.topics.setdefault(
                name, Topic(name, type_name, _text(body, position)[0], definition)
            )
            self._channels[identity] = name


def _text(body: bytes, position: int) -> tuple[str, int]:
    """A string, and where it ends."""
    (length,) = struct.unpack_from("<I", body, position)
    (text,) = struct.unpack_from(f"{length}s", body, position + 4)
    return text.decode(errors="replace"), position + 4 + length
