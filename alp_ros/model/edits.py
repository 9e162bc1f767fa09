"""Changes to a domain's values. Reviews and people make the same ones, and the journal has both."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from alp_ros.model.domain import Domain
from alp_ros.model.pruning import Pruner
from alp_ros.model.rules import Rule
from alp_ros.model.terms import State, Value
from alp_ros.model.variables import Variables

EditKind = Literal["add", "split", "merge", "retire", "name"]
_MOST_REPLACEMENTS = 32


@dataclass(frozen=True)
class Edit:
    kind: EditKind
    domain: str
    value: int
    other: int | None = None
    """The value that it is merged into, or was split from."""
    name: str | None = None
    """Its new name. An object is added and retired with one."""

    def followed(self, state: State, variables: Variables) -> State:
        """A state from before the edit, with the replacement of a value that is gone."""
        if self.kind not in ("merge", "retire") or self.value not in state.values():
            return state
        gone = (name for name, value in state.items() if value == self.value)
        own = (name for name in gone if variables.domain_of_name(name) == self.domain)
        return {**state, **dict.fromkeys(own, self.other)}


def edited(domain: Domain, edit: Edit) -> Domain:
    """A published model after the edit. What it had learned of a value that changed is left out."""
    old, variables = domain.variables, _variables_after(domain.variables, edit)
    if edit.kind == "split" and edit.other is not None:
        domain = _without_learned(domain, Value(edit.other, edit.domain))
    elif edit.kind in ("merge", "retire") and edit.value in old.domains[edit.domain]:
        domain = Pruner(Value(edit.value, edit.domain).__eq__).domain(domain)
    state = edit.followed(domain.initial, old)
    initial = {  # a family's variables go by their objects' names
        name: state.get(old.members[family].get(arguments, ""))
        for family, members in variables.members.items()
        for arguments, name in members.items()
    }
    return dataclasses.replace(domain, variables=variables, initial=initial)


class Lineage:
    """What has become of the values that there were. It starts from today's, and goes back."""

    def __init__(self, today: Variables) -> None:
        self._replacements = {
            (d, value): [value] for d, own in today.domains.items() for value in own
        }

    def replacements(self, domain: str, value: int) -> Sequence[int]:
        """Today's values that it has become. The first is the one that kept its number."""
        return self._replacements.get((domain, value), ())

    def go_back_before(self, edit: Edit) -> None:
        if edit.other is not None:
            own = self.replacements(edit.domain, edit.value)
            others = self.replacements(edit.domain, edit.other)
            if edit.kind == "merge":
                self._replacements[edit.domain, edit.value] = list(others)
            else:
                both = list(dict.fromkeys([*others, *own]))
                self._replacements[edit.domain, edit.other] = both[:_MOST_REPLACEMENTS]


def _variables_after(variables: Variables, edit: Edit) -> Variables:
    domain, value = edit.domain, edit.value
    values, names = set(variables.domains[domain]), dict(variables.names.get(domain, {}))
    learned = set(variables.learned.get(domain, ()))
    if edit.kind in ("add", "split"):
        values.add(value)
        learned.update([value] if edit.name is None else ())
    elif edit.kind != "name":
        values.discard(value)
        if (name := names.pop(value, None)) and edit.other in values:
            names.setdefault(edit.other, name)
    if edit.name is not None and value in values:
        names[value] = edit.name
    return variables.with_domain(
        domain, values, names, learned & values - set(names), highest=value
    )


def _without_learned(domain: Domain, value: Value) -> Domain:
    """Its densities and durations go, and the rules that were tried. What was only given stays."""
    pruner = Pruner(value.__eq__)

    def kept(rule: Rule) -> Sequence[Rule]:
        return pruner.rules([rule]) if rule.held or rule.failed or rule.table else [rule]

    return dataclasses.replace(
        pruner.domain(domain),
        actions={
            a: tuple(k for r in rules for k in kept(r)) for a, rules in domain.actions.items()
        },
        constraints=domain.constraints,
        assumed=domain.assumed,
        forbidden=domain.forbidden,
        keep=domain.keep,
    )
