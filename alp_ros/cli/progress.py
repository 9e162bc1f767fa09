"""A progress bar on standard error."""

from __future__ import annotations

import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from alp_ros.formats.text import printable


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with ExitStack() as stack:
        # A serial line or a container may report a size of 0, and tqdm would draw nothing.
        width, name = shutil.get_terminal_size().columns or 80, printable(title)
        bar = tqdm(total=1.0, desc=name, bar_format=layout, leave=False, ncols=width - 1, nrows=2)
        stack.enter_context(bar)

        def make_room(_: logging.LogRecord) -> bool:
            bar.clear()
            return True

        def show(share: float) -> None:
            bar.update(min(share, 1.0) - bar.n)

        for handler in logging.getLogger().handlers:
            handler.addFilter(make_room)
            stack.callback(handler.removeFilter, make_room)
        yield show
