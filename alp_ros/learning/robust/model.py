"""The hidden Markov model: its values, emissions and transitions, and the steps that they fit."""

from __future__ import annotations

from collections.abc import Collection

from alp_ros.learning.robust.emissions.perception import Perception
from alp_ros.learning.robust.history import History
from alp_ros.learning.robust.layout import Layout
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.transitions.dynamics import Dynamics
from alp_ros.learning.robust.values import Values
from alp_ros.model.domain import Domain


class Model:
    def __init__(self, prior: Domain, beta: float) -> None:
        variables = prior.variables
        self.layout = layout = Layout(prior)
        self.values = {
            name: Values(values, variables.next_value(name), is_closed=name in layout.booleans)
            for name, values in variables.domains.items()
        }
        self.perception = Perception(prior, layout, beta)
        self.dynamics = Dynamics(prior, layout, self.values)
        channels = enumerate(self.perception.channels)
        self.history = History(len(layout.plain), [i for i, c in channels if c.is_plain])
        for name, values in self.values.items():
            if len(values) == 1 and not self._has_meaning(prior, name):
                values.pinned.clear()

    def has_density(self, domain: str, value: int) -> bool:
        return any(channel.keys_with(domain, {value}) for channel in self.perception.channels)

    def relabel(self, relabelling: Relabelling) -> None:
        self.dynamics.relabel(relabelling)
        self.history.relabel(relabelling, self.layout.slots_of(relabelling.domain))

    def remove(self, domain: str, gone: Collection[int]) -> None:
        for channel in self.perception.channels:
            channel.group.remove(channel.keys_with(domain, gone))
        for value in gone:
            self.values[domain].remove(value)

    def _has_meaning(self, prior: Domain, domain: str) -> bool:
        """A domain's one value is otherwise a placeholder, and a false reading may fill it."""
        (value,) = self.values[domain].confirmed
        has_formulas = prior.constraints or prior.forbidden or any(prior.actions.values())
        is_named = prior.variables.names.get(domain)
        return bool(has_formulas or is_named or self.has_density(domain, value))
