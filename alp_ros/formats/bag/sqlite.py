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
        is_cut = is_cut_short(self.path)
        messages: list[Message] = []
        held, fault = 0, CUT_SHORT if is_cut else ""
        try:
            for row, time, topic, data in salvage(self.path) if is_cut else self._select(wanted):
                if topic in wanted:
                    messages.append((time, wanted[topic], data))
                    held += len(data)
                    if held > BLOCK_BYTES:
                        yield Batch(messages, min(row / self._rows, 1.0) if self._rows else 0.0)
                        messages, held = [], 0
        except sqlite3.Error:
            fault = DAMAGED
        yield Batch(messages, 1.0, fault)

    def _select(self, topics: Collection[int]) -> Iterator[tuple[int, int, int, bytes]]:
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
