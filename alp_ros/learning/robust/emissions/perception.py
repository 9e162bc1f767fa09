"""All the sensors: which group each belongs to, and what a step's readings say of each key."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions import densities
from alp_ros.learning.robust.emissions.gaussians import TINY
from alp_ros.learning.robust.emissions.group import Group, Measurement
from alp_ros.learning.robust.layout import Facts, Ids, Layout, Reader
from alp_ros.learning.robust.values import NEW, UNKNOWN
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Same
from alp_ros.model.observation import Goal, Reading
from alp_ros.model.sensor import Key, Sensor

_MOST_KNOWN_WEIGHT = 1e4


class Channel:
    """A group of sensors, with the way from a state to the key of its densities."""

    def __init__(self, layout: Layout, sensors: Mapping[str, Sensor], beta: float) -> None:
        first = next(iter(sensors.values()))
        self.sensors, self.parameters = list(sensors), dict(first.parameters)
        self.parents: list[tuple[Reader, Reader | None]] = [
            (layout.reader(item.left, self.parameters), layout.reader(item.right, self.parameters))
            if isinstance(item, Same)
            else (layout.reader(item, self.parameters), None)
            for item in first.given
        ]
        terms = [term for pair in self.parents for term in pair if term]
        self.slots = sorted({term.slot for term in terms if 0 <= term.slot < len(layout.plain)})
        order = list(layout.families)
        self.facts = sorted((t for t in terms if t.family), key=lambda t: order.index(t.family))
        self.is_plain = not (self.facts or self.parameters)
        self._key_slot = terms[0].slot if len(terms) == 1 else -1
        self.group = Group(sensors)
        if any(sensor.known for sensor in sensors.values()):
            weight = min(tuning.KNOWN_WEIGHT * beta / max(1 - beta, 1e-9), _MOST_KNOWN_WEIGHT)
            densities.load(self.group, sensors, max(weight, 1.0))
        is_fact = len(terms) == 1 and terms[0].domain in layout.booleans
        self.is_noisy = is_fact and self.group.separation((0,), (1,)) < tuning.NOISY_SPREADS

    def key(self, subjects: Ids, facts: Facts) -> Key:
        """A hidden variable that is not known is somewhere else, so its equalities are false."""
        if self._key_slot >= 0:
            return (subjects[self._key_slot],)
        key = []
        for left, right in self.parents:
            value = left.value(subjects, facts)
            key.append(
                value if right is None else int(UNKNOWN != value == right.value(subjects, facts))
            )
        return tuple(key)

    def positions(self, domain: str) -> list[int]:
        """Where a key holds values of the domain."""
        pairs = enumerate(self.parents)
        return [place for place, (left, right) in pairs if right is None and left.domain == domain]

    def keys_with(self, domain: str, values: Container[int]) -> set[Key]:
        """The keys that have a density, and hold one of the values."""
        places = self.positions(domain)
        return {key for place in places for key in self.group.members if key[place] in values}


class Evidence:
    """What one reading of a channel says. Odds are scaled so that the best key's are about 1."""

    def __init__(self, channel: Channel, arguments: Ids, measurement: Measurement) -> None:
        self.channel, self.arguments, self.measurement = channel, arguments, measurement
        group = channel.group
        self._fits = group.fits(measurement)
        self._odds = odds = group.odds(self._fits)
        self._count, self._floor = len(odds), group.noise.floor
        self._rate = group.noise.outlier_rate if measurement.is_true is None else 0.0
        self._scale = self._as_new = 1.0
        if self._count:
            self._scale = 1 / max(odds.item(best := int(odds.argmax())), 1.0)
            self._as_new = group.odds_as_new(measurement, best, self._fits[best])
        self._keys, self._members = group.keys, group.members
        self.seeded: list[Key] = []
        """The keys that this reading gave their first density."""

    def odds(self, key: Key) -> float:
        members = self._members.get(key)
        if not members or members[-1] >= self._count:
            return self._scale * self._as_new if NEW in key else self._scale
        if len(members) == 1:
            return float((self._odds.item(members[0]) + self._rate) * self._scale)
        return float(sum(map(self._odds.item, members), self._rate) * self._scale)

    def favour_none_over(self, key: Key) -> None:
        """If the key explains the reading, no other does so better, and no new value is needed."""
        if key in self.likely_keys():
            own = max(self._odds.item(m) for m in self._members[key] if m < self._count)
            self._odds = np.minimum(self._odds, own)
            self._scale, self._as_new = 1 / max(own, 1.0), 0.0

    def log_odds(self, key: Key) -> float:
        """Against the background, which is what a new value would give."""
        return math.log(self.odds(key) / self._scale + TINY)

    def train(self, key: Key) -> bool:
        """Add the reading to the key's component that explained it best. False for an outlier."""
        group, then = self.channel.group, self._members.get(key)
        if not then or then[-1] >= self._count:  # the key's density is newer than the reading
            return True
        rank = int(self._odds[then].argmax()) if len(then) > 1 else 0
        return group.learn(
            group.members[key][rank], self.measurement, self._fits[then[rank]].tolist(), self._floor
        )

    def likely_keys(self) -> list[Key]:
        """Those that explain the reading better than an outlier would, and are near the best."""
        members = (self._odds > max(self._rate, tuning.PRUNING_RATIO / self._scale)).nonzero()[0]
        if len(members) > tuning.BEAM_WIDTH:
            members = members[np.argsort(-self._odds[members], kind="stable")[: tuning.BEAM_WIDTH]]
        return [self._keys[member] for member in members.tolist()]

    def margin(self, key: Key) -> float:
        """The evidence for a key against the best of the others, and against an outlier."""
        others = self._odds.copy()
        others[[member for member in self._members.get(key, ()) if member < len(others)]] = 0
        rival = self.channel.group.noise.outlier_rate + others.max(initial=0.0)
        return self.log_odds(key) - math.log(rival)

    @property
    def strangeness(self) -> float:
        """1 where no known value explains it, and towards 0 where one does it well."""
        return min(self._scale * self._as_new, 1.0) ** 2


class Perception:
    def __init__(self, prior: Domain, layout: Layout, beta: float) -> None:
        alike: dict[object, dict[str, Sensor]] = {}
        for name, sensor in prior.sensors.items():
            if not sensor.number:
                alike.setdefault((sensor.given, *sensor.parameters.items()), {})[name] = sensor
        self.channels = [Channel(layout, sensors, beta) for sensors in alike.values()]
        self.channel_of = {name: channel for channel in self.channels for name in channel.sensors}
        self.labelling = {
            name: self.channel_of[name]
            for name, sensor in prior.sensors.items()
            if sensor.family == "categorical" and len(sensor.given) == len(sensor.terms) == 1
        }
        """The channel of each sensor that reads a label for one variable."""
        parents = (term for c in self.channels for pair in c.parents for term in pair if term)
        self.readable = {term.name for term in parents}
        """The variables and families that some sensor bears on."""
        clear = (
            t for c in self.channels if not c.is_noisy for pair in c.parents for t in pair if t
        )
        self.noisy = self.readable - {term.name for term in clear}
        """Those that only noisy ones do."""

    def weigh(
        self,
        readings: Sequence[tuple[str, Ids, Reading]],
        goals: Mapping[Channel, Measurement],
    ) -> list[Evidence]:
        """Each reading comes with its sensor and that sensor's arguments."""
        return [
            Evidence(
                channel, arguments, channel.group.read(together, arguments, goals.get(channel))
            )
            for (channel, arguments), together in self._grouped(readings).items()
        ]

    def weigh_goal(self, goal: Goal) -> list[Evidence]:
        sensed = [(name, (), reading) for name, reading in goal.items() if name in self.channel_of]
        return [
            Evidence(channel, (), channel.group.read(together, is_goal=True))
            for (channel, _), together in self._grouped(sensed).items()
        ]

    def _grouped(
        self, readings: Sequence[tuple[str, Ids, Reading]]
    ) -> dict[tuple[Channel, Ids], dict[str, Reading]]:
        grouped: dict[tuple[Channel, Ids], dict[str, Reading]] = {}
        for sensor, arguments, reading in readings:
            grouped.setdefault((self.channel_of[sensor], arguments), {})[sensor] = reading
        return grouped
