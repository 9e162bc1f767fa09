"""A recording, in however many files of whichever kind: its topics, and its messages in order."""

from __future__ import annotations

import heapq
import itertools
import logging
import math
import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import yaml
import zstandard

from alp_ros.errors import AlpError
from alp_ros.formats.bag import mcap, ros1, sqlite
from alp_ros.formats.bag.file import BLOCK_BYTES, BagFile, Batch, Message, Topic, decompress
from alp_ros.sensing.assembler import JITTER
from alp_ros.sensing.completions import SECOND

_log = logging.getLogger(__name__)

METADATA = "metadata.yaml"
LONGEST_SILENCE = 60 * SECOND
"""After more than this, between two files or on topics that stream, it is another recording."""
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_KINDS: dict[bytes, type[BagFile]] = {
    mcap.MAGIC: mcap.McapFile,
    ros1.MAGIC: ros1.Ros1File,
    sqlite.MAGIC: sqlite.SqliteFile,
}
_FILE_NAME = re.compile(r"[^.].*\.(mcap|db3|bag|bag\.active)(\.zstd)?", re.IGNORECASE)
_DISORDER = SECOND // 10
_PROBED_MESSAGES = 10_000
_MERGED_MESSAGES = 5_000
_TOPICS_LISTED = 100


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == METADATA or _FILE_NAME.fullmatch(path.name):
        return True
    return path.is_file() and _start(path).startswith((*_KINDS, _ZSTD_MAGIC))


class Bag:
    """A bag's folder, its metadata.yaml, or one file. Close it to remove what was unpacked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._scratch = ExitStack()
        self._said: set[str] = set()
        self._files: list[BagFile | None] = []
        """None stands for one that is lost."""
        if not path.exists():
            raise AlpError(f"{path}: there is no such file or folder; check the path")
        folder = path.parent if path.name == METADATA else path
        try:
            self._open_files(_files_in(folder) if folder.is_dir() else [path])
        except BaseException:
            self.close()
            raise
        self.topics: dict[str, Topic] = {}
        for file in filter(None, self._files):
            self.topics = file.topics | self.topics

    def close(self) -> None:
        self._scratch.close()

    def listing(self) -> str:
        """The topics, as lines to end a message with."""
        lines = [f"\n  {name} ({self.topics[name].type})" for name in sorted(self.topics)]
        more = "\n  ..." * (len(lines) > _TOPICS_LISTED)
        return f"The bag has:{''.join(lines[:_TOPICS_LISTED]) or ' no topics'}{more}"

    def batches(self, names: Collection[str]) -> Iterator[Batch]:
        """Those topics' messages in the order of their arrival, with any jumps in time kept."""
        if self._is_interleaved(names):
            yield from self._as_written(names)
            return
        merged = heapq.merge(*(self._stream(name) for name in sorted(names)))
        while some := list(itertools.islice(merged, _MERGED_MESSAGES)):
            yield Batch([message for _, _, message, _ in some], min(row[3] for row in some))

    def _open_files(self, paths: list[Path]) -> None:
        errors = []
        for path in paths:
            try:
                self._files.append(self._open_file(path))
            except AlpError as error:
                self._files.append(None)
                errors.append(error)
        if len(errors) == len(paths):
            raise errors[0]
        for each in errors:
            _log.warning("%s; the bag's other files are read", each)

    def _open_file(self, path: Path) -> BagFile:
        if not path.is_file():
            raise AlpError(f"{path}: the file is missing, though {METADATA} lists it")
        plain = self._unpack(path) if _start(path).startswith(_ZSTD_MAGIC) else path
        start = _start(plain)
        for magic, kind in _KINDS.items():
            if start.startswith(magic):
                return kind(plain)
        problem = "is not an mcap, sqlite3 or ROS 1 bag" if start else "is empty"
        raise AlpError(f"{path}: the file {problem}; check that it was copied whole")

    def _unpack(self, path: Path) -> Path:
        folder = self._scratch.enter_context(tempfile.TemporaryDirectory(prefix="alp-"))
        plain = Path(folder, path.name)
        # What a damaged file yields is itself cut short, and is reported as that.
        with path.open("rb") as packed, plain.open("wb") as file, suppress(zstandard.ZstdError):
            reader = zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True)
            while block := reader.read(BLOCK_BYTES):
                file.write(block)
        return plain

    def _as_written(self, names: Collection[str]) -> Iterator[Batch]:
        total = sum(file.size for file in self._files if file)
        done, last = 0, math.inf
        for file in self._files:
            if file is None:
                yield Batch([], done / total, "is missing")
                continue
            is_first = True
            for messages, share, fault in file.batches(names):
                if messages:
                    if is_first and messages[0][0] > last + LONGEST_SILENCE:
                        yield Batch([], done / total, "is another recording")
                    is_first, last = False, messages[-1][0]
                    if file.topics[messages[0][1]].encoding == "cdr":
                        messages = _uncompressed(file.path, messages)
                if fault:
                    self._say_once(file, fault)
                yield Batch(messages, (done + share * file.size) / total, fault)
            done += file.size

    def _is_interleaved(self, names: Collection[str]) -> bool:
        """A recorder writes messages as they come. A converter may write topic after topic."""
        latest: dict[str, int] = {}
        clock = count = 0
        for messages, _, _ in self._as_written(names):
            for time, name, _ in messages:
                if time < clock - _DISORDER:  # in a true jump, a topic's own time goes back
                    return time < latest.get(name, time) - _DISORDER
                latest[name] = time
                if time > clock:
                    clock = time
            count += len(messages)
            if count > _PROBED_MESSAGES and len(latest) == len(names):
                break
        return True

    def _stream(self, name: str) -> Iterator[tuple[int, int, Message, float]]:
        """One topic, as rows that sort by the jumps so far, and then by time."""
        jumps = last = 0
        for messages, share, _ in self._as_written({name}):
            for message in messages:
                jumps += message[0] < last - JITTER
                last = message[0]
                yield jumps, last, message, share

    def _say_once(self, file: BagFile, fault: str) -> None:
        name = self.path / file.path.name if self.path.is_dir() else self.path
        if (text := f"{name}: the recording {fault} (truncated or corrupt)") not in self._said:
            self._said.add(text)
            _log.warning("%s; what can be read of it is used", text)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(max(map(len, _KINDS)))


def _uncompressed(path: Path, messages: list[Message]) -> list[Message]:
    """Undo rosbag2's compression of each message. CDR never starts as zstd does."""
    if not messages[0][2].startswith(_ZSTD_MAGIC):
        return messages
    return [(time, name, decompress(path, "zstd", data) or b"") for time, name, data in messages]


def _files_in(folder: Path) -> list[Path]:
    """In the order of the metadata, or else of their numbers."""
    found = {
        path.name.removesuffix(".zstd"): path
        # Playing a compressed bag leaves an unpacked copy beside it; either will do.
        for path in sorted(folder.iterdir(), key=_natural)
        if _FILE_NAME.fullmatch(path.name) and path.is_file()
    }
    listed = [name.removesuffix(".zstd") for name in _listed_in(folder / METADATA)]
    if any(name in found for name in listed):
        return [found.get(name, folder / name) for name in dict.fromkeys(listed)]
    if not found:
        raise AlpError(
            f"{folder}: the folder has no .mcap, .db3 or .bag file; give a bag's own folder, "
            "or name each log"
        )
    return list(found.values())


def _listed_in(metadata: Path) -> list[str]:
    """The metadata is not needed, so one that cannot be read is passed over."""
    try:
        described = yaml.load(metadata.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        paths = described["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(path).name for path in paths]
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        return []


def _natural(path: Path) -> list[tuple[int, str]]:
    """
    >>> _natural(Path("run_9.db3")) < _natural(Path("run_10.db3"))
    True
    """
    parts = re.split(r"([0-9]+)", path.name)
    return [(int(part), "") if place % 2 else (0, part) for place, part in enumerate(parts)]
