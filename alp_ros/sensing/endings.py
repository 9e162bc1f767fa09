"""An action that has ended, and the text that says so on a topic such as `action_done`."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model.observation import Reading

_HAS_ACTION_KEY = re.compile(r"""\{(.*,)?\s*["']?action["']?\s*:""", re.DOTALL)
_EXAMPLE = '{"action": "dock", "failed": true}'


class Ended(NamedTuple):
    """The fields mean what they do in `Observation`."""

    action: str
    """Empty where its arguments are not known, so that the step can only be a first look."""
    failed: bool = False
    aborted: bool = False
    seconds: float | None = None
    arguments: Mapping[str, Reading] | None = None
    """Readings that give the action's arguments, such as `to.x`."""


def ending_text(ended: Ended) -> str:
    """The plain name where there is no more to say, and otherwise a JSON object.

    >>> print(ending_text(Ended("dock")), ending_text(Ended("go(3)", failed=True)))
    dock {"action": "go(3)", "failed": true}
    """
    said = {k: v for k, v in ended._asdict().items() if v is not None and v is not False}
    is_plain = len(said) == 1 and not _HAS_ACTION_KEY.match(ended.action)
    return ended.action if is_plain else json.dumps(said, ensure_ascii=False)


def parse_ending(text: str) -> Ended:
    """Raises AlpError if the text is neither a name nor a sound object.

    >>> parse_ending('{"action": "pick(red)", "aborted": true, "seconds": 2}')
    Ended(action='pick(red)', failed=True, aborted=True, seconds=2.0, arguments=None)
    """
    text = text.strip()
    if not _HAS_ACTION_KEY.match(text):
        return Ended(_name(text))
    try:
        said = json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        raise AlpError(f"a message is not valid JSON; send a name, or {_EXAMPLE}") from None
    if unknown := [key for key in said if key not in Ended._fields]:
        keys = ", ".join(Ended._fields)
        raise AlpError(f"a message has the unknown key {unknown[0][:50]!r}; the keys are {keys}")
    failed, aborted = _flag(said, "failed"), _flag(said, "aborted")
    seconds = said.get("seconds")
    if seconds is not None and not (_is_number(seconds) and seconds >= 0):
        raise AlpError(f"seconds must be a number of at least 0, not {seconds!r:.50}")
    arguments = _arguments(said.get("arguments"))
    return Ended(_name(said.get("action")), failed or aborted, aborted, seconds, arguments)


def merged(named: Ended, goal: Ended) -> Ended:
    """One ending, as two completions told it. What the one that names it says comes first."""
    outcome = named if named.failed else goal
    seconds = goal.seconds if named.seconds is None else named.seconds
    arguments = named.arguments or (goal.arguments if named.action == goal.action else None)
    return Ended(named.action, outcome.failed, outcome.aborted, seconds, arguments)


def _arguments(given: object) -> dict[str, Reading] | None:
    if given is None:
        return None
    if not isinstance(given, dict) or not all(
        "." in name and (isinstance(reading, str) or _is_number(reading))
        for name, reading in given.items()
    ):
        raise AlpError('arguments must be an object of readings, such as {"to.x": 4.0}')
    return given


def _is_number(given: object) -> bool:
    return isinstance(given, float) and math.isfinite(given)


def _name(given: object) -> str:
    if not isinstance(given, str):
        raise AlpError(f"action must be a name in quotes, as in {_EXAMPLE}")
    if not (name := given.strip()):
        raise AlpError("a message is empty; send the name of the action that has ended")
    if len(name) > limits.NAME_LENGTH:
        raise AlpError(f"an action's name is limited to {limits.NAME_LENGTH} characters")
    return name


def _flag(said: dict[str, Any], key: str) -> bool:
    if not isinstance(flag := said.get(key, False), bool):
        raise AlpError(f"{key} must be true or false, not {flag!r:.50}")
    return flag
