"""The messages of a damaged sqlite3 bag, from its pages (https://sqlite.org/fileformat2.html).

SQLite stops at the first bad page. And the inner pages of a table's tree are written after the
rows that they lead to, so they are lost with the end of a truncated file.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # 8 and 9 stand for 0 and 1
_FIRST_BLOB = 12


class Row(NamedTuple):
    id: int
    time: int
    topic: int
    data: bytes


def is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        page_size, pages = _layout(file)
    return path.stat().st_size < pages * page_size


def salvage(path: Path) -> Iterator[Row]:
    """The rows of the table `messages` that lie on whole pages, in order."""
    with path.open("rb") as file:
        pages = _Pages(file)
        numbers = range(2, path.stat().st_size // pages.size + 1)
        leaves = [(row.id, n) for n in numbers if (row := next(pages.rows(n), None))]
        for _, number in sorted(leaves):
            yield from pages.rows(number)


class _Pages:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.size = _layout(file)[0]

    def rows(self, number: int) -> Iterator[Row]:
        """Up to the first that is broken or is no message."""
        with suppress(LookupError, ValueError, struct.error):
            page = self._read(number)
            if page[0] == _TABLE_LEAF:
                (cells,) = struct.unpack_from(">H", page, 3)
                for start in struct.unpack_from(f">{cells}H", page, 8):
                    length, position = _varint(page, start)
                    identity, position = _varint(page, position)
                    yield _message(identity, self._payload(page, position, length))

    def _read(self, number: int) -> bytes:
        self._file.seek(max(number - 1, 0) * self.size)
        if number < 1 or len(page := self._file.read(self.size)) < self.size:
            raise LookupError(number)
        return page

    def _payload(self, page: bytes, start: int, length: int) -> bytes:
        """What does not fit in the page goes on in a chain of others."""
        most, least = self.size - 35, (self.size - 12) * 32 // 255 - 23
        if length <= most:
            return page[start : start + length]
        here = least + (length - least) % (self.size - 4)
        end = start + (here if here <= most else least)
        payload, link, seen = bytearray(page[start:end]), page[end : end + 4], set()
        while len(payload) < length and link not in seen:
            seen.add(link)
            page = self._read(int.from_bytes(link, "big"))
            link = page[:4]
            payload += page[4:]
        return bytes(payload[:length])


def _layout(file: IO[bytes]) -> tuple[int, int]:
    """The size of a page, and how many the file should have."""
    header = file.read(32)
    size = int.from_bytes(header[16:18], "big")
    return (2**16 if size == 1 else size), int.from_bytes(header[28:32], "big")


def _message(identity: int, record: bytes) -> Row:
    start, position = _varint(record, 0)
    kinds = []
    while position < start:
        kind, position = _varint(record, position)
        kinds.append(kind)
    _, *integers, blob = kinds
    if blob < _FIRST_BLOB or blob % 2:
        raise ValueError(kinds)
    numbers = []
    for kind in integers:
        end = position + _INTEGER_BYTES[kind]
        numbers.append(int.from_bytes(record[position:end], "big", signed=True) + (kind == 9))
        position = end
    topic, time = numbers
    return Row(identity, time, topic, record[position:])


def _varint(data: bytes, position: int) -> tuple[int, int]:
    """A number of seven bits a byte, and where it ends."""
    number = 0
    while data[position] & 0x80:
        number = (number | data[position] & 0x7F) << 7
        position += 1
    return number | data[position], position + 1
