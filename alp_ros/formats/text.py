"""Users' text files, in whatever encoding and with whatever line ends they were saved."""

from __future__ import annotations

import codecs
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from alp_ros import limits
from alp_ros.errors import AlpError

_log = logging.getLogger(__name__)

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_MOST_WARNINGS = 3
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")  # what `surrogateescape` makes of bad UTF-8
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_END_OF_DOS_FILE = "\x1a"


def read_text(path: Path, most_bytes: int) -> str:
    """The whole of a file that is no larger than the limit."""
    with _opened(path) as file:
        data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise AlpError(f"{path}: the file is over the limit of {most_bytes // 2**20} MiB")
    return "".join(decode_lines(io.BytesIO(data), str(path)))


def read_lines(path: Path, *, keep_nuls: bool = False) -> Iterator[str]:
    """The lines of a file of any size, each ending in a plain newline.

    With `keep_nuls`, NULs among text are left to the caller, and not taken for binary data.
    """
    with _opened(path) as file:
        yield from decode_lines(file, str(path), keep_nuls=keep_nuls)


def decode_lines(file: IO[bytes], origin: str, *, keep_nuls: bool = False) -> Iterator[str]:
    r"""Decode UTF-8, UTF-16 or UTF-32, or else Windows-1252 with a warning that it is a guess.

    >>> list(decode_lines(io.BytesIO("café\r\nbar".encode("utf-16")), "menu.csv"))
    ['café\n', 'bar']
    """
    buffered = io.BufferedReader(file, _SAMPLE_BYTES)  # type: ignore[type-var]
    encoding = _encoding(buffered.peek(_SAMPLE_BYTES))
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    guesses = 0
    try:
        text = io.TextIOWrapper(buffered, encoding, errors)
        lines = iter(lambda: text.readline(limits.LINE_LENGTH + 1), "")
        for number, line in enumerate(lines, start=1):
            if len(line) > limits.LINE_LENGTH and "\0" not in line:
                limit = f"{limits.LINE_LENGTH // 2**20} MiB"
                raise AlpError(f"{origin}, line {number}: the line is over the limit of {limit}")
            if "\0" in line and (not keep_nuls or _CONTROL.search(line)):
                raise AlpError(f"{origin}, line {number}: this is binary data; give a text file")
            if not line.isascii() and (stray := _STRAY_BYTES.search(line)):
                line = _STRAY_BYTES.sub(_as_windows_1252, line)
                guesses += 1
                if guesses <= _MOST_WARNINGS:
                    _warn_of_guess(origin, number, line, stray.start())
            yield line.lstrip("\ufeff").rstrip(_END_OF_DOS_FILE)
    except UnicodeError:
        problem = f"the file starts as {encoding.upper()} but is cut short or damaged"
        raise AlpError(f"{origin}: {problem}; save it again as UTF-8") from None


def printable(text: str) -> str:
    r"""Text that cannot steer a terminal: control characters are spelt out, newlines apart.

    >>> printable("red\x1b[31m")
    'red\\x1b[31m'
    """
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise AlpError(f"{path}: cannot read it: {error.strerror}; check the path") from None


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd, pairs = start[0::2].count(0), start[1::2].count(0), len(start) // 2
    if max(even, odd) > pairs / 2 and min(even, odd) <= pairs / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _warn_of_guess(origin: str, number: int, line: str, position: int) -> None:
    excerpt = line[max(position - 15, 0) : position + 15].strip()
    _log.warning(
        "%s, line %d: this is not UTF-8, so it was read as Windows-1252, which gives %r; "
        "if that is wrong, save the file as UTF-8",
        origin,
        number,
        excerpt,
    )
