"""SIGINT and SIGTERM as a request to stop, which never interrupts the code that is running.

rclpy's own handlers shut the context down under a running callback, and leave Python to raise
KeyboardInterrupt wherever it happens to be. This module imports no ROS, so that a node can catch
signals before its slow imports.
"""

from __future__ import annotations

import atexit
import functools
import os
import signal
import sys

_STOPPING = (signal.SIGINT, signal.SIGTERM)


@functools.cache
def catch() -> int:
    """Start catching. Gives a file descriptor that yields a byte for each signal caught."""
    readable, writable = os.pipe()
    os.set_blocking(writable, False)
    signal.set_wakeup_fd(writable, warn_on_full_buffer=False)
    for number in _STOPPING:
        signal.signal(number, lambda *_: None)
    atexit.register(_ignore)
    return readable


def _ignore() -> None:
    """An exiting interpreter restores the default, under which a second Ctrl-C would kill it."""
    report = sys.unraisablehook

    def report_others(unraisable: sys.UnraisableHookArgs) -> None:
        # Python prints an error for a signal that was already on its way, in any thread.
        error = unraisable.exc_value
        if not (isinstance(error, OSError) and "ignored due to race" in str(error)):
            report(unraisable)

    sys.unraisablehook = report_others
    for number in _STOPPING:
        signal.signal(number, signal.SIG_IGN)


def wait() -> None:
    """Block until a stop has been asked for, at any time since `catch`."""
    while os.read(catch(), 1)[0] not in _STOPPING:
        pass
