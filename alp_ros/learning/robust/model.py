"""The hidden Markov model: its values, emissions and transitions, and the steps that they fit."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from alp_ros.learning.robust.emissions.perception import Channel, Perception
from alp_ros.learning.robust.goals import Goals
from alp_ros.learning.robust.history import History
from alp_ros.learning.robust.layout import Layout
from alp_ros.learning.robust.quantities.ruler import Ruler
from alp_ros.learning.robust.quantities.tracking import NumberTracker
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.transitions.dynamics import Dynamics
from alp_ros.learning.robust.values import UNKNOWN, Values
from alp_ros.learning.settings import Settings
from alp_ros.model.domain import Domain
from alp_ros.model.observation import HEADING
from alp_ros.model.terms import Value, find


class Model:
    def __init__(self, prior: Domain, settings: Settings) -> None:
        variables = prior.variables
        self.layout = layout = Layout(prior)
        self.values = {
            name: Values(values, variables.next_value(name), is_closed=name in layout.booleans)
            for name, values in variables.domains.items()
        }
        self.perception = Perception(prior, layout, settings.beta)
        self.numbers = NumberTracker(prior)
        self.dynamics = Dynamics(prior, layout, self.values, self.numbers.noise, settings.alpha)
        self.goals = {
            name: Goals(prior.goals.get(name, {}), is_heading_sensed=HEADING in prior.sensors)
            for name in self.values
        }
        self.ruler = Ruler(prior, self.perception, self.goals)
        self.latest_seconds: dict[str, float] = {}
        """By action."""
        channels = enumerate(self.perception.channels)
        self.history = History(len(layout.plain), [i for i, c in channels if c.is_plain])
        for name, values in self.values.items():
            values.blank = set(values.confirmed)
            self.note_densities(name)
            if not prior.means_its_values(name):
                values.pinned.clear()  # a placeholder, which a false reading may fill
            values.pinned -= set(variables.learned.get(name, ())) - values.blank
        for needed in _values_relied_on(prior):
            self.values[needed.domain].pinned.add(needed.number)
        for rule in (row for rules in prior.actions.values() for r in rules for row in r.by_row()):
            for variable, value in rule.values.items():
                self.values[variables.domain_of_name(variable) or ""].meant.add(value)

    def note_densities(self, domain: str) -> None:
        if blank := self.values[domain].blank:
            for channel in self.perception.channels:
                places = channel.positions(domain)
                blank -= {key[place] for place in places for key in channel.group.members}

    def copy_densities(self, domain: str, value: int, replacement: int) -> None:
        for channel in self.perception.channels:
            group, places = channel.group, channel.positions(domain)
            for key in sorted(channel.keys_with(domain, {value})):
                new = tuple(
                    [replacement if i in places and v == value else v for i, v in enumerate(key)]
                )
                members = group.members[key]
                group.add([new] * len(members), group.moments.take(members), group.weights[members])
                group.touched.add(new)

    def shift(self, channel: Channel, offset: Floats, first: int, known: Collection[int]) -> None:
        """Add an offset to what these values read, and to all that was read before `first`."""
        group, history = channel.group, self.history
        keys = channel.keys_with(domain := channel.parents[0][0].domain, known)
        group.moments.mean[[member for key in keys for member in group.members[key]]] += offset
        group.touched.update(keys)
        index = self.perception.channels.index(channel)
        for rows in (history.readings[index].array, history.goals[index].array):
            rows[: first - history.first] += offset[: rows.shape[1]]
        by_sensor = {name: offset[columns] for name, columns in group.elements.columns.items()}
        self.goals[domain].shift(by_sensor, known)

    def relabel(self, relabelling: Relabelling) -> None:
        self.dynamics.relabel(relabelling)
        split = relabelling.redefined - relabelling.replacements.keys()
        self.goals[relabelling.domain].replace(dict.fromkeys(split, UNKNOWN))
        self.history.relabel(relabelling, self.layout.slots_of(relabelling.domain))

    def remove(self, domain: str, gone: Mapping[int, int]) -> None:
        """Each value comes with the one that takes its place, or UNKNOWN."""
        self.goals[domain].replace(gone)
        for channel in self.perception.channels:
            channel.group.remove(channel.keys_with(domain, gone))
            for place, own in enumerate(channel.parameters.values()):
                if own == domain:
                    channel.group.noise.forget_subjects(place, gone)
        for value in gone:
            self.values[domain].remove(value)


def _values_relied_on(prior: Domain) -> list[Value]:
    """Those that a person has named or written into a rule stay, even if they were learned."""
    rules = (rule for own in prior.actions.values() for rule in own)
    untried = (r for r in rules if not r.table and not r.held + r.failed)
    written = [
        *prior.keep,
        *prior.forbidden.values(),
        *(e for rule in untried for e in rule.expressions),
    ]
    named = (Value(value, d) for d, names in prior.variables.names.items() for value in names)
    return [*named, *find(Value, *written)]
