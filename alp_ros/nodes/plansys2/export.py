"""The export that PlanSys2 was started with. Its rules are fixed, while the learner's go on."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.formats.config import load_config
from alp_ros.model.domain import Domain
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State, Variables
from alp_ros.planning.pddl import Pddl, robot_actions
from alp_ros.planning.search import intended_state
from alp_ros.report.overwriting import DOMAIN


class Export:
    def __init__(self, folder: Path, goal: str) -> None:
        """`goal` is the one that it was exported with, which matters only if it added to it."""
        try:
            text = (folder / "domain.pddl").read_text(encoding="utf-8")
        except (OSError, UnicodeError):
            raise AlpError(
                f"{folder} has no domain.pddl; give the folder of `alp export`"
            ) from None
        self._domain = load_config(folder / DOMAIN).domain
        self._goal = parse_formula(goal, self._domain.variables) if goal else None
        self.pddl = Pddl(self._domain, self._goal, "durative")
        self._live = self._domain.variables
        if _words(self.pddl.domain_text()) != _words(text):
            remedy = f"run `alp export {folder / DOMAIN} --durative --out {folder}`"
            raise AlpError(
                f"{folder / 'domain.pddl'} is not the durative export of its {DOMAIN}; {remedy}, "
                "or give the parameter `goal` as it was exported with"
            )

    def follow(self, state: State, latest: Callable[[], Domain]) -> State:
        """The learner's state in the export's terms, which take in any new place or object."""
        variables, own = self._live, self._domain.variables.domains
        kinds = ((state.get(name), kind) for name, kind in variables.domain_of.items())
        has_news = any(value is not None and value not in own[kind] for value, kind in kinds)
        if has_news or state.keys() != set(variables.in_state):
            self._take_in(latest())
        theirs = self._live.members
        return {
            name: state.get(theirs.get(family, {}).get(arguments, ""))
            for family, members in self._domain.variables.members.items()
            for arguments, name in members.items()
        }

    def action(self, operator: str, objects: Sequence[str]) -> str | None:
        """None for a helper."""
        operators = self.pddl.operators()
        entry = operators[operator]
        names = entry["arguments"] if isinstance(entry, dict) else []
        if len(objects) < len(names) or any(map(lambda own, o: o not in own, names, objects)):
            raise AlpError(
                f"({' '.join((operator, *objects))}) lacks an object that the model knows"
            )
        return next(iter(robot_actions(operators, [(operator, *objects)])), None)

    def shortfall(self, before: State, action: str, after: State) -> list[str]:
        """The variables that the plan counts on the action to change, and that read otherwise."""
        intended = intended_state(self._domain, before, action)
        return [
            name
            for name in self._domain.variables.domain_of
            if intended[name] not in (None, before[name])
            and after[name] not in (None, intended[name])
        ]

    def is_unchanged(self, before: State, after: State) -> bool:
        return all(before.get(name) == after[name] for name in self._domain.variables.domain_of)

    def _take_in(self, live: Domain) -> None:
        if live.variables.declared != self._live.declared:
            raise AlpError("the learner's variables are not those of the export")
        self._live = live.variables
        if (
            variables := _with_values(self._domain.variables, live.variables)
        ) == self._domain.variables:
            return
        domain = dataclasses.replace(self._domain, variables=variables, sensors=live.sensors)
        pddl = Pddl(domain, self._goal, "durative")
        if _words(pddl.domain_text()) != _words(self.pddl.domain_text()):
            raise AlpError("new places or objects need other operators; export anew, and restart")
        self._domain, self.pddl = domain, pddl


def _with_values(old: Variables, new: Variables) -> Variables:
    """An old value keeps its name, since PlanSys2's goal and plan may have it."""
    for kind, values in new.domains.items():
        if added := set(values) - set(old.domains[kind]):
            names = {v: name for v, name in new.names.get(kind, {}).items() if v in added}
            values = (*old.domains[kind], *added)
            old = old.with_domain(kind, values, {**old.names.get(kind, {}), **names})
    return old


def _words(text: str) -> list[str]:
    """Without comments and layout."""
    return [word for line in text.splitlines() for word in line.partition(";")[0].split()]
