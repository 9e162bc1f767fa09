"""Everything that the robust preset knows, and the one way to rewrite its past."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import takewhile
from typing import Any

from alp_ros.learning.robust.beam import Hypothesis
from alp_ros.learning.robust.constraints import PriorConstraints
from alp_ros.learning.robust.dynamics import Dynamics
from alp_ros.learning.robust.factor import group_sensors
from alp_ros.learning.robust.layout import Case, Ids, Layout, Record
from alp_ros.learning.robust.steadiness import Steadiness
from alp_ros.learning.robust.values import Value, Values, ValueSet
from alp_ros.model.domain import Domain

HISTORY = 1024  # steps


class Memory:
    def __init__(self, prior: Domain) -> None:
        self.prior = prior
        self.layout = Layout(prior)
        self.values = Values(prior, self.layout)
        self.factors = group_sensors(prior.sensors, self.layout)
        self.steadiness = [Steadiness(factor.scales) for factor in self.factors]
        self.dynamics = Dynamics(prior, self.layout, self.values)
        self.constraints = PriorConstraints(prior.constraints, self.layout)
        self.history: deque[Record] = deque(maxlen=HISTORY)
        self.beam = [Hypothesis(1.0, (self.values.to_ids(prior.initial),))]
        self.steps = 0

    def reinterpret(self, reread: Callable[[int, Ids], Ids], since: int, alpha: float) -> None:
        """Replace the states from a step on, and relearn the rules that this touches."""

        def reread_case(case: Case) -> tuple[Ids, Ids] | None:
            before, after = reread(case.step - 1, case.before), reread(case.step, case.after)
            if before is case.before and after is case.after:
                return before, after
            pairs = zip((*case.before, *case.after), (*before, *after), direct, strict=True)
            lost = any(is_direct and new is None is not old for old, new, is_direct in pairs)
            return None if lost else (before, after)

        direct = self.layout.direct * 2
        for record in takewhile(lambda record: record.step >= since, reversed(self.history)):
            record.state = reread(record.step, record.state)
        self.beam = [
            Hypothesis(
                chance, tuple(map(reread, range(self.steps - len(trail), self.steps), trail))
            )
            for chance, trail in self.beam
        ]
        self.dynamics.revise(reread_case, since, alpha)

    def rename(
        self, domain: ValueSet, names: dict[int, int | None], since: int, alpha: float
    ) -> None:
        """Put other values, or "not known", in the place of some values throughout the past."""
        variables = self.layout.sharing(domain.name)

        def renamed(_: int, state: Ids) -> Ids:
            if names.keys().isdisjoint(state):
                return state
            return tuple(
                names.get(value, value) if variable in variables and value is not None else value
                for variable, value in enumerate(state)
            )

        self.reinterpret(renamed, since, alpha)

    def relabelled(self, record: Record, state: Ids, variable: int, value: int | None) -> Ids:
        """The step's state with another value. What was sensed beside the variable goes with it."""
        old, changed = state[variable], list(state)
        changed[variable] = value
        for hidden, witnesses in enumerate(self.layout.witnesses):
            if variable in witnesses and state[hidden] in (old, value):
                together, apart = (
                    [*changed[:hidden], v, *changed[hidden + 1 :]] for v in (value, None)
                )
                odds = self._log_odds(record, hidden, tuple(together), tuple(apart))
                if odds > 0 or (odds == 0 and state[hidden] == old):
                    changed[hidden] = value
                elif state[hidden] == value:
                    changed[hidden] = None
        return tuple(changed)

    def _log_odds(self, record: Record, variable: int, one: Ids, other: Ids) -> float:
        """Of one state against another, by the sensors that depend on the variable."""
        odds = 0.0
        for factor in (factor for factor in self.factors if variable in factor.variables):
            first, second = (factor.cells.get(factor.key(state)) for state in (one, other))
            if first and second:
                readings = factor.select(record.readings)
                odds += first.log_likelihood(readings) - second.log_likelihood(readings)
        return odds

    def forget(self, domain: ValueSet, value: Value) -> None:
        """Drop a value that nothing refers to any longer, with its densities."""
        variables = self.layout.sharing(domain.name)
        for factor in self.factors:
            for key in factor.keys_with(variables, value.id):
                factor.remove(key)
        domain.remove(value)

    def snapshot(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "values": {name: values.snapshot() for name, values in self.values.domains.items()},
            "factors": [factor.snapshot() for factor in self.factors],
            "steadiness": [steadiness.snapshot() for steadiness in self.steadiness],
            "dynamics": self.dynamics.snapshot(),
            "exceptions": self.constraints.snapshot(),
            "history": [
                [r.step, r.action, r.readings, r.seen, r.state, r.confidence] for r in self.history
            ],
            "beam": [[chance, trail] for chance, trail in self.beam],
        }

    def restore(self, data: dict[str, Any]) -> None:
        self.steps = data["steps"]
        for name, values in self.values.domains.items():
            values.restore(data["values"][name])
        for factor, saved in zip(self.factors, data["factors"], strict=True):
            factor.restore(saved)
        for steadiness, saved in zip(self.steadiness, data["steadiness"], strict=True):
            steadiness.restore(saved)
        self.dynamics.restore(data["dynamics"])
        self.constraints.restore(data["exceptions"])
        self.history.extend(
            Record(step, action, readings, tuple(seen), tuple(state), tuple(confidence))
            for step, action, readings, seen, state, confidence in data["history"]
        )
        self.beam = [Hypothesis(p, tuple(map(tuple, trail))) for p, trail in data["beam"]]
