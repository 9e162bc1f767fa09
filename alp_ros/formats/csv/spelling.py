"""A log's actions and objects, spelt as the config spells them."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable

from alp_ros.model.domain import Domain
from alp_ros.model.names import call, quoted, split_call, unquoted


class _Names:
    """A name that differs from an earlier one only in its case or its spaces is that one."""

    def __init__(self, known: Iterable[str]) -> None:
        self._exact: set[str] = set()
        self._loose: dict[str, str] = {}
        for name in known:
            self.add(name)

    def add(self, name: str) -> None:
        self._exact.add(name)
        self._loose.setdefault(_loosely(name), name)

    def find(self, name: str) -> str | None:
        return name if name in self._exact else self._loose.get(_loosely(name))

    def spelt(self, name: str) -> str:
        return self.find(name) or self._loose.setdefault(_loosely(name), name)


class Spelling:
    """An object that the config lacks is passed on as it is, for the learner to add."""

    def __init__(self, domain: Domain) -> None:
        self._parameters = domain.parameters
        self._actions = _Names(domain.actions)
        names = domain.variables.names
        self._objects = {d: _Names(names.get(d, {}).values()) for d in domain.variables.domains}

    def action(self, cell: str) -> str:
        head, arguments = split_call(cell)
        name = self._actions.find(head)
        if self._actions.find(cell) or name is None or name not in self._parameters:
            return self._actions.spelt(cell)
        domains = list(self._parameters[name].values())
        return self.call(name, domains, arguments) if len(domains) == len(arguments) else cell

    def call(self, head: str, domains: Iterable[str], arguments: Iterable[str]) -> str:
        pairs = zip(domains, arguments, strict=True)
        return call(head, (quoted(self._objects[d].spelt(unquoted(a))) for d, a in pairs))

    def keep_apart(self, domain: str, arguments: Iterable[str]) -> None:
        """Names that a header spells in two ways, such as `a` and `A`, are two objects."""
        spellings: dict[str, list[str]] = {}
        for name in dict.fromkeys(map(unquoted, arguments)):
            spellings.setdefault(_loosely(name), []).append(name)
        for name in (name for alike in spellings.values() if alike[1:] for name in alike):
            self._objects[domain].add(name)


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
