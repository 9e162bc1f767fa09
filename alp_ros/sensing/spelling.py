"""A robot's actions, objects and labels, spelt as the config spells them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from alp_ros.model.densities import Categorical, Mixture
from alp_ros.model.domain import Domain
from alp_ros.model.names import (
    Spellings,
    call,
    loosely,
    quoted,
    split_call,
    unquoted,
    with_plain_brackets,
)
from alp_ros.model.sensor import Sensor
from alp_ros.model.variables import Variables

_TIME = r"[0-9]+(?:\.[0-9]*)?"
# Planners put a start before an action and a duration after it, and PlanSys2 appends `:5001`.
_PDDL = re.compile(
    rf"(?:(?i:step\s+)?{_TIME}\s*:?\s*)?\(\s*([^\W\d][^()\",]*)\)"
    rf"(?:\s*(?::\s*{_TIME}|\[[\w\s.,:;]*\]|{_TIME}))?"
)


def pddl_words(text: str) -> list[str]:
    """An action's name and arguments, if it is written as in a plan.

    >>> pddl_words("(move r2 lab):5001"), pddl_words("0.0: (dock) [5.0]"), pddl_words("go(lab)")
    (['move', 'r2', 'lab'], ['dock'], [])
    """
    found = _PDDL.fullmatch(text)
    return found[1].split() if found else []


class Spelling:
    """An object that the config lacks is passed on as it is, for the learner to add."""

    def __init__(self, domain: Domain) -> None:
        self._parameters, self._configured = domain.parameters, domain.actions
        self._actions = _Names(domain.actions)
        self.know(domain.variables)
        self._labels = {
            name: Spellings(labels)
            for name, sensor in domain.sensors.items()
            if (labels := _known_labels(sensor))
        }

    def know(self, variables: Variables) -> None:
        """These are the objects now. The spellings of all others are forgotten."""
        self._objects = {d: _Names(variables.names.get(d, {}).values()) for d in variables.domains}

    def action(self, text: str) -> str:
        if text in self._configured:
            return text
        if words := pddl_words(plain := with_plain_brackets(text)):
            text = plain = call(words[0], words[1:])
        elif "(" not in plain and not self._actions.find(text):
            head, *rest = plain.split() or [""]  # as some planners print it, with no brackets
            if rest and len(rest) == len(self._parameters.get(self._actions.find(head) or "", ())):
                plain = call(head, map(quoted, rest))
        head, arguments = split_call(plain)
        name = self._actions.find(head)
        if self._actions.find(text) or name is None or name not in self._parameters:
            return self._actions.spelt(text)
        domains = list(self._parameters[name].values())
        if len(domains) != len(arguments):
            return call(name, arguments)  # for the learner to refuse
        return self.call(name, domains, arguments)

    def call(self, head: str, domains: Iterable[str], arguments: Iterable[str]) -> str:
        pairs = zip(domains, arguments, strict=True)
        return call(head, (quoted(self._objects[d].spelt(unquoted(a))) for d, a in pairs))

    def label(self, reading: str, label: str) -> str:
        """`reading` is the name of one, such as `tag` or `colour(red)`."""
        known = self._labels.get(reading) or self._labels.get(split_call(reading)[0])
        return (known and known.find(label)) or label

    def keep_apart(self, domain: str, arguments: Iterable[str]) -> None:
        """Names that a header spells in two ways, such as `a` and `A`, are two objects."""
        spellings: dict[str, list[str]] = {}
        for name in dict.fromkeys(map(unquoted, arguments)):
            spellings.setdefault(loosely(name), []).append(name)
        for name in (name for alike in spellings.values() if alike[1:] for name in alike):
            self._objects[domain].add(name)


class _Names(Spellings):
    """PDDL's names have no spaces, so `pick-up` also means a configured `pick_up` or `pick up`."""

    def __init__(self, known: Iterable[str]) -> None:
        super().__init__(known := list(known))
        self._configured = Spellings(known, _with_words_joined)

    def find(self, name: str) -> str | None:
        return super().find(name) or self._configured.find(name)


def _with_words_joined(name: str) -> str:
    return re.sub(r"(?<=[^\W_])[-_ ](?=[^\W\d_])", "_", loosely(name))


def _known_labels(sensor: Sensor) -> list[str]:
    parts = (p for d in sensor.known.values() for p in (d.parts if isinstance(d, Mixture) else [d]))
    return [label for part in parts if isinstance(part, Categorical) for label in part.chances]
