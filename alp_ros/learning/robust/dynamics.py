"""The transition function: a tree for each action and variable, on top of the prior's rules."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from alp_ros.learning.robust import tree
from alp_ros.learning.robust.effects import Effects
from alp_ros.learning.robust.induction import Inducer
from alp_ros.learning.robust.layout import Case, Ids, Layout
from alp_ros.learning.robust.reliability import is_reliable
from alp_ros.learning.robust.tree import AS_PRIOR, FOLLOWS, UNCHANGED, Fork, Node, Test
from alp_ros.learning.robust.values import Values
from alp_ros.model.domain import Domain
from alp_ros.model.formula import holds

_CACHED_SUCCESSORS = 4096
_FORK_COST, _FAMILIAR_FORK_COST = 1.5, 0.5  # nats
_OUT_OF_SIGHT = 4.0  # more for a fork on where a hidden thing is, which seldom acts from afar
_PRIOR_RULE_TRUST = 1.5  # nats: a configured rule outlasts one failure


class Dynamics:
    def __init__(self, prior: Domain, layout: Layout, values: Values) -> None:
        self._prior, self._layout, self._values = prior, layout, values
        variables = range(len(layout.names))
        self._tests = [Test(variable) for variable in variables if layout.sensed[variable]]
        self._tests += [Test(leader, v) for v in variables for leader in layout.leaders[v]]
        self._expected: dict[tuple[Ids, str], Ids] = {}
        self.destinations = {
            (layout.index[name], value)
            for rules in prior.actions.values()
            for rule in rules
            for name, value in rule.then.items()
        }
        """The values that the prior's rules lead to, each with its variable."""
        self.actions: dict[str, list[Effects]] = {}
        for action in prior.actions:
            self.add_action(action)

    def add_action(self, action: str) -> None:
        ruled = {name for rule in self._prior.actions.get(action, ()) for name in rule.then}
        self.actions[action] = [
            Effects(variable, self._layout, name in ruled)
            for variable, name in enumerate(self._layout.names)
        ]

    def expected(self, state: Ids, action: str) -> Ids:
        """The successor under the prior's rules."""
        if not self._prior.actions.get(action):
            return state
        if (found := self._expected.get((state, action))) is None:
            if len(self._expected) >= _CACHED_SUCCESSORS:
                self._expected.clear()
            named = self._layout.named(state)
            successor = self._prior.successor(named, action)
            if any(holds(constraint, named) is False for constraint in self._prior.constraints):
                # The prior never meant its rules for this state, and no sensor can check these.
                pairs = zip(self._layout.names, self._layout.witnesses, strict=True)
                successor.update({name: named[name] for name, hidden in pairs if hidden})
            after = successor.values()
            found = tuple(None if value is None or value < 0 else value for value in after)
            self._expected[state, action] = found
        return found

    def successor(self, state: Ids, action: str) -> Ids:
        after: list[int | None] = []
        for variable, effects in enumerate(self.actions[action]):
            leaf = effects.leaf_for(state)
            effect = leaf.effect if leaf else effects.default
            if effect == UNCHANGED:
                after.append(state[variable])
            elif effect == AS_PRIOR:
                after.append(self.expected(state, action)[variable])
            else:
                after.append(effect if effect >= 0 else after[FOLLOWS - effect])
        return tuple(after)

    def premises(
        self, state: Ids, action: str, variable: int
    ) -> tuple[tuple[int, int | None], ...]:
        """If the variable is to change: the earlier ones that it does not follow, as expected."""
        after, leaders = self.successor(state, action), self._layout.leaders[variable]
        if after[variable] == state[variable]:
            return ()
        return tuple((i, after[i]) for i in range(variable) if i not in leaders)

    def learn(self, action: str, case: Case, variables: list[int], alpha: float) -> list[int]:
        """Teach the variables' trees a case. Gives the variables whose prediction it changed."""
        changed = []
        for variable in variables:
            effects = self.actions[action][variable]
            if not effects.can_learn(case):
                continue
            leaf = effects.leaf_for(case.before)
            before = leaf.effect if leaf else effects.default
            value = self._values.of[variable].by_id[case.after[variable]]  # type: ignore[index]
            inducer = partial(self._inducer, effects, alpha)
            if grown := effects.add(case, value.born == case.step, inducer):
                self._judge(grown, effects, alpha)
                leaf = effects.leaf_for(case.before)
                after = leaf.effect if leaf else effects.default
                if tree.result_of(before, variable, case) != tree.result_of(after, variable, case):
                    changed.append(variable)
        return changed

    def revise(
        self, reread: Callable[[Case], tuple[Ids, Ids] | None], since: int, alpha: float
    ) -> None:
        """Pass the cases from a step on to `reread`, which gives their states anew, or None."""
        for action, trees in self.actions.items():
            revised: dict[int, Case | None] = {}
            for step, case in self.cases(action, since).items():
                states = reread(case)
                if states is None:
                    revised[step] = None
                elif states != (case.before, case.after):
                    revised[step] = Case(step, *states, self.expected(states[0], action))
            for effects in trees if revised else ():
                for grown in effects.revise(revised, self._inducer(effects, alpha)):
                    self._judge(grown, effects, alpha)

    def cases(self, action: str, since: int = 0) -> dict[int, Case]:
        """The cases that the action's trees remember, by step."""
        found = {}
        for effects in self.actions[action]:
            for leaf in tree.leaves(effects.root):
                for case, _ in reversed(leaf.entries):
                    if case.step < since:
                        break
                    found[case.step] = case
        return found

    def _inducer(self, effects: Effects, alpha: float) -> Inducer:
        bounded = min(max(alpha, 0.01), 1 - 1e-9)
        caution = 2.5 * math.log(bounded / (1 - bounded))
        caution += _PRIOR_RULE_TRUST if effects.default == AS_PRIOR else 0.0
        sizes = [len(values.by_id) for values in self._values.of]
        is_read = not effects.witnesses
        costs = self._fork_costs(effects)
        return Inducer(effects.variable, is_read, costs, sizes, effects.default, caution)

    def _fork_costs(self, effects: Effects) -> dict[Test, float]:
        """What matters to other actions' effects on the variable is likely to matter here."""
        others = (trees[effects.variable] for trees in self.actions.values())
        roots = [other.root for other in others if other is not effects]
        familiar = {root.test._replace(value=None) for root in roots if isinstance(root, Fork)}
        costs = {}
        for test in self._tests:
            if test.other is None and self._layout.witnesses[test.variable]:
                costs[test] = _FORK_COST + _OUT_OF_SIGHT + math.log(len(self._tests))
            elif test in familiar:
                costs[test] = _FAMILIAR_FORK_COST
            else:
                costs[test] = _FORK_COST + math.log(len(self._tests))
        return costs

    def _judge(self, grown: Node, effects: Effects, alpha: float) -> None:
        others = [trees[effects.variable] for trees in self.actions.values()]
        others.remove(effects)
        for leaf in tree.leaves(grown):
            is_published = alpha == 0 or is_reliable(leaf, others)
            leaf.effect = leaf.outcome if is_published else effects.default

    def snapshot(self) -> list[Any]:
        return [
            {
                "action": action,
                "cases": [[c.step, c.before, c.after] for c in self.cases(action).values()],
                "effects": [effects.snapshot() for effects in trees],
            }
            for action, trees in self.actions.items()
        ]

    def restore(self, data: list[Any]) -> None:
        for saved in data:
            action = saved["action"]
            self.add_action(action)
            cases = {
                step: Case(step, tuple(before), tuple(after), self.expected(tuple(before), action))
                for step, before, after in saved["cases"]
            }
            for effects, fields in zip(self.actions[action], saved["effects"], strict=True):
                effects.restore(fields, cases)
