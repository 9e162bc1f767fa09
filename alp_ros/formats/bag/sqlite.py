"""rosbag2's sqlite3 storage."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.formats.bag.file import (
    BLOCK_BYTES,
    CUT_SHORT,
    DAMAGED,
    BagFile,
    Batch,
    Message,
    Topic,
    full_type,
)
from alp_ros.formats.bag.salvage import is_cut_short, salvage

MAGIC = b"SQLite format 3\0"

_Row = tuple[int, int, int, bytes]  # id, time, topic, data


class SqliteFile(BagFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._names: dict[int, str] = {}
        self._rows = 0
        try:
            with closing(self._connect()) as database:
                self._read_topics(database)
        except sqlite3.Error as error:
            remedy = "give a bag that `ros2 bag record` wrote, or a CSV log"
            raise AlpError(f"{path}: its topics cannot be read ({error}); {remedy}") from None

    def batches(self, names: Collection[str]) -> Iterator[Batch]:
        wanted = {identity: name for identity, name in self._names.items() if name in names}
        messages: list[Message] = []
        held, share = 0, 0.0
        for row in self._readable_rows(wanted):
            if isinstance(row, str):
                yield Batch(messages, share, row)
                messages, held = [], 0
                continue
            identity, time, topic, data = row
            if topic in wanted:
                messages.append((time, wanted[topic], data))
                held += len(data)
                if held > BLOCK_BYTES:
                    share = min(identity / self._rows, 1.0) if self._rows else 0.0
                    yield Batch(messages, share)
                    messages, held = [], 0
        yield Batch(messages, 1.0)

    def _readable_rows(self, topics: Collection[int]) -> Iterator[_Row | str]:
        """In order, with the fault in place of any that are lost."""
        last, is_cut = 0, is_cut_short(self.path)
        if not is_cut:
            with suppress(sqlite3.Error):
                for row in self._select(topics):
                    last = row[0]
                    yield row
                return
        # SQLite stops at the first bad page, so the rest is taken from the pages themselves.
        is_whole = True
        for salvaged in salvage(self.path):
            if salvaged.id > last:
                if last and salvaged.id > last + 1:
                    is_whole = False
                    yield DAMAGED
                last = salvaged.id
                yield salvaged
        if is_cut or is_whole:
            yield CUT_SHORT if is_cut else DAMAGED

    def _select(self, topics: Collection[int]) -> Iterator[_Row]:
        query = (
            "SELECT id, timestamp, topic_id, data FROM messages NOT INDEXED "
            f"WHERE topic_id IN ({', '.join('?' * len(topics))}) "
            "AND typeof(timestamp) = 'integer' AND typeof(data) = 'blob' ORDER BY id"
        )
        with closing(self._connect()) as database:
            yield from database.execute(query, list(topics))

    def _connect(self) -> sqlite3.Connection:
        # A recorder that died leaves its last messages in a write-ahead log. With none, the
        # file is opened as immutable, which writes nothing beside it and works in any folder.
        log = Path(f"{self.path}-wal")
        mode = "mode=ro" if log.exists() and log.stat().st_size else "immutable=1"
        database = sqlite3.connect(f"{self.path.resolve().as_uri()}?{mode}", uri=True)
        database.execute("PRAGMA writable_schema = ON")  # or a truncated file is refused whole
        return database

    def _read_topics(self, database: sqlite3.Connection) -> None:
        definitions: dict[str, str] = {}
        with suppress(sqlite3.Error):  # Humble and earlier record none
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions.update(database.execute(query))
        with suppress(sqlite3.Error):
            (self._rows,) = database.execute("SELECT max(id) FROM messages").fetchone()
        for identity, *texts in database.execute(
            "SELECT id, name, type, serialization_format FROM topics"
        ):
            name, type_name, encoding = map(str, texts)
            definition = str(definitions.get(type_name, ""))
            self.topics.setdefault(name, Topic(name, full_type(type_name), encoding, definition))
            self._names[identity] = name
