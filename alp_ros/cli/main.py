"""The `alp` command. Each subcommand is the module of its name, imported only when chosen."""

from __future__ import annotations

import argparse
import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable

COMMANDS = {
    "init": "write a config that suits a bag or a CSV log",
    "check": "check a config and summarise it",
    "learn": "learn a domain from bags or CSV logs",
    "show": "print a learned domain, or why one step got its state",
    "name": "give names to a stored model's values",
    "plan": "find actions that reach a goal",
    "export": "write a model as YAML, PDDL, DOT and an HTML report",
    "simulate": "write a simulated run to a CSV log or a bag",
}
USER_ERROR = 2
_KILLED_BY = 128  # shells add the signal's number to this


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _parser(chosen=words[0] if words else None)
    arguments = parser.parse_args(words or ["--help"])
    handler = logging.StreamHandler()
    handler.setFormatter(_Warnings())
    handler.addFilter(_Once())
    logging.basicConfig(handlers=[handler])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit the locale
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return _KILLED_BY + signal.SIGINT
    except BrokenPipeError:  # as in `alp show | head`; Python flushes once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except AlpError as error:
        return _refuse(str(error))
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


class _Warnings(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"alp: {printable(record.getMessage())}"


class _Once(logging.Filter):
    """A log is read several times, and would give each of its warnings as often."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="alp",
        description="Learn a planning domain from a robot's actions and sensor readings.",
        epilog="`alp COMMAND --help` describes a command.",
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        if name == chosen:
            module = importlib.import_module(f"alp_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _refuse(message: str) -> int:
    print(f"alp: {printable(message)}", file=sys.stderr)
    return USER_ERROR
