"""The store's SQLite file: making it, locking it, and refusing one that is not sound."""

from __future__ import annotations

import fcntl
import logging
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from alp_ros.errors import AlpError

_log = logging.getLogger(__name__)

FORMAT = 4
_APPLICATION_ID = int.from_bytes(b"ALPm", "big")
_BUSY_SECONDS = 10.0
_FIRST_TABLES = ("configs", "steps", "changes")
_ADDED_TABLES = ("learners", "models")
_FIRST_SCHEMA = (
    "CREATE TABLE configs (role TEXT PRIMARY KEY, data TEXT NOT NULL, crc INTEGER NOT NULL)",
    "CREATE TABLE steps (number INTEGER PRIMARY KEY, data TEXT NOT NULL, crc INTEGER NOT NULL)",
    "CREATE TABLE changes (before_step INTEGER NOT NULL, data TEXT NOT NULL, crc INTEGER NOT NULL)",
    "CREATE TABLE checkpoints (steps INTEGER PRIMARY KEY, snapshot BLOB NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
)
_ADDED_SCHEMA = (
    "CREATE TABLE learners (steps INTEGER PRIMARY KEY, data TEXT NOT NULL, crc INTEGER NOT NULL)",
    "CREATE TABLE models (steps INTEGER PRIMARY KEY, data TEXT NOT NULL, crc INTEGER NOT NULL)",
)


class StoreError(AlpError):
    """The store's file cannot be used. What it held is still there."""


def sealed(data: str) -> tuple[str, int]:
    """Text with its checksum, since SQLite itself does not notice a changed byte in a row."""
    return data, zlib.crc32(data.encode())


def _reading_mode(path: Path) -> str:
    """Only "ro" leaves a crashed writer's log as it is. Only "rw" can undo a half-written change,
    and leaves no files of its own behind."""
    return "ro" if _beside(path, "wal").exists() and not _beside(path, "journal").exists() else "rw"


def _beside(path: Path, suffix: str) -> Path:
    return Path(f"{os.path.realpath(path)}-{suffix}")


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


class StoreFile:
    def __init__(self, path: Path, *, writable: bool) -> None:
        self.path = path
        self._is_abandoned = False
        with ExitStack() as cleanup, self.translated():
            if path.exists() and not path.is_file():
                raise StoreError(f"{path}: this is not a file; give one such as {path}/model.db")
            self._was_there = path.exists()
            if self._was_there and _size(path) == 0 < _size(_beside(path, "wal")):
                # SQLite would delete that log, which may be all that is left of the last steps.
                raise self.damaged("it has zero bytes, though its write-ahead log has not")
            if writable:
                absent = [folder for folder in path.parents if not folder.exists()]
                cleanup.callback(self._remove_if_abandoned, absent, Path.rmdir)
                path.parent.mkdir(parents=True, exist_ok=True)
                cleanup.enter_context(self._locked())
                if not os.path.lexists(path):
                    cleanup.callback(self._remove_if_abandoned, [path], Path.unlink)
            self.database = sqlite3.connect(
                f"{path.absolute().as_uri()}?mode={'rwc' if writable else _reading_mode(path)}",
                uri=True,
                timeout=_BUSY_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
            cleanup.callback(self.database.close)
            self.database.text_factory = bytes
            self.database.execute(f"PRAGMA query_only = {int(not writable)}")
            self.is_empty = self.value("PRAGMA page_count") == 0 == path.stat().st_size
            if not self.is_empty:
                self._check_format()
                if writable:
                    self._check_content()
            self._cleanup = cleanup.pop_all()

    def start_writing(self) -> None:
        """Until this is called, nothing in the file has been touched."""
        with self.translated():
            self.database.execute("PRAGMA synchronous = FULL")
            self.database.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync is not durable
            if self.is_empty and self._was_there:  # no error, since a killed first run leaves one
                _log.warning(
                    "%s has zero bytes, so learning starts afresh; if it once held a model, "
                    "stop and restore a copy",
                    self.path,
                )
            if self.is_empty:
                with self.transaction():
                    for statement in _FIRST_SCHEMA:
                        self.database.execute(statement)
                    self.upgrade()
            # A write-ahead log takes one sync a step, and lets others read meanwhile.
            self.database.execute("PRAGMA journal_mode = WAL")
            self.database.execute(f"PRAGMA journal_size_limit = {2**24}")
        self._cleanup.callback(self._stop_writing)

    @property
    def format(self) -> int:
        """It may rise under a reader, outside a transaction."""
        with self.translated():
            return self.value("PRAGMA user_version")

    def upgrade(self) -> None:
        """Add the present format's tables. Call it in the transaction that fills them."""
        for statement in _ADDED_SCHEMA if self.format < 2 else ():
            self.database.execute(statement)
        if self.format < 4:  # how many of the journal's changes the model holds
            self.database.execute("ALTER TABLE models ADD changes INTEGER NOT NULL DEFAULT 0")
        self.database.execute(f"PRAGMA user_version = {FORMAT}")

    def close(self) -> None:
        self._cleanup.close()

    def begin(self) -> None:
        """Start a transaction that lasts until `commit` or `abandon`."""
        with self.translated():
            self.database.execute("BEGIN")

    def commit(self) -> None:
        with self.translated():
            self.database.commit()

    def abandon(self) -> None:
        """Close without committing, and remove the file and folders that this opening made."""
        self._is_abandoned = True
        with suppress(sqlite3.Error):
            self.database.rollback()
        self.close()

    def value(self, query: str, *parameters: object) -> int:
        (value,) = self.database.execute(query, parameters).fetchone()
        return int(value)

    def rows(self, query: str, *parameters: object) -> list[tuple[int, str]]:
        """The key and the checked text of each row, for a query of key, data and crc."""
        with self.translated():
            return [self._unsealed(*row) for row in self.database.execute(query, parameters)]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. Within another transaction it is a part of that one."""
        if outermost := not self.database.in_transaction:
            self.begin()
        try:
            yield
            if outermost:
                self.commit()
        except BaseException:
            if outermost:
                with suppress(sqlite3.Error):
                    self.database.rollback()
            raise

    @contextmanager
    def translated(self) -> Iterator[None]:
        """Turn the errors of SQLite and of the system into ones that name a remedy."""
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            if "locked" in cause:
                raise self._in_use() from None
            if cause.startswith(("no such", "unsupported", "Could not decode")):
                raise self.damaged(cause) from None
            remedy = "check that the disk has room, and that the file and its folder are writable"
            raise StoreError(f"{self.path}: cannot use the store: {cause}; {remedy}") from None
        except sqlite3.ProgrammingError:
            raise
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            foreign = "not a database" in str(error)
            raise self._foreign() if foreign else self.damaged(str(error)) from None

    def damaged(self, sign: str) -> StoreError:
        remedy = "restore a copy, or start a new store from an exported domain.yaml"
        return StoreError(f"{self.path}: the store is damaged ({sign}); {remedy}")

    def _foreign(self) -> StoreError:
        return StoreError(f"{self.path}: this is not an alp_ros store; give another path")

    def _in_use(self) -> StoreError:
        remedy = "stop that one first, or give another path"
        return StoreError(f"{self.path}: another process is writing this store; {remedy}")

    def _unsealed(self, key: int, data: object, crc: object) -> tuple[int, str]:
        if not isinstance(data, bytes) or zlib.crc32(data) != crc:
            raise self.damaged("a record fails its checksum")
        return key, data.decode()

    def _check_format(self) -> None:
        if self.value("PRAGMA application_id") != _APPLICATION_ID:
            raise self._foreign()
        if (version := self.format) > FORMAT:
            problem = f"the store has format {version}, and this release reads up to {FORMAT}"
            raise StoreError(f"{self.path}: {problem}; upgrade alp_ros, or give another path")

    def _check_content(self) -> None:
        if self.database.execute("PRAGMA quick_check(1)").fetchall() != [(b"ok",)]:
            raise self.damaged("it fails SQLite's own check")
        for table in (*_FIRST_TABLES, *(_ADDED_TABLES if self.format > 1 else ())):
            for row in self.database.execute(f"SELECT rowid, data, crc FROM {table}"):
                self._unsealed(*row)
        if self.value("SELECT count(*) - coalesce(max(number), -1) - 1 FROM steps"):
            raise self.damaged("steps are missing")

    def _remove_if_abandoned(self, made: list[Path], remove: Callable[[Path], None]) -> None:
        for path in made if self._is_abandoned else ():
            with suppress(OSError):  # a folder that holds something else by now stays
                remove(path)

    def _stop_writing(self) -> None:
        """Leave one file, which opens from read-only media too. With a reader at work the log
        stays, but its steps are in the one file too."""
        with suppress(sqlite3.Error):
            self.database.execute("PRAGMA busy_timeout = 1000")
            self.database.execute("PRAGMA wal_checkpoint(FULL)").fetchall()
            self.database.execute("PRAGMA busy_timeout = 0")
            self.database.execute("PRAGMA journal_mode = DELETE")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """A lock for the writer's life, which SQLite has not. The system drops it on a crash.

        It is on a file of its own, since closing the database's would drop SQLite's locks.
        """
        path = _beside(self.path, "lock")
        with path.open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                is_current = os.path.samestat(os.fstat(lock.fileno()), path.stat())
            except (BlockingIOError, FileNotFoundError):
                is_current = False
            if not is_current:
                raise self._in_use()
            try:
                yield
            finally:
                with suppress(OSError):
                    path.unlink()
