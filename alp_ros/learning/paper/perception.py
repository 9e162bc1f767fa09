"""The perception function as it is being learned, and the likelihood of one observation."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from alp_ros.errors import AlpError
from alp_ros.model.densities import (
    FAMILIES,
    Density,
    Family,
    Initialiser,
    Mixture,
    Numeric,
)
from alp_ros.model.fitting import Statistics
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Key, Sensor

_LEAST_SHARE_WHEN_UNREAD = 1e-3


class Perception:
    """One sensor's densities, and the statistics of the readings under each."""

    def __init__(self, name: str, prior: Sensor) -> None:
        self.family = FAMILIES[prior.family]
        self.new = prior.new or _initialiser(name, prior)
        self.known: dict[Key, Density] = dict(prior.known)
        self.seen: dict[Key, list[Statistics]] = {}
        """An entry for each part of the key's density."""
        self.prior = prior

    def initialise(self, reading: Reading) -> Family:
        return self.family.around(reading, self.new)

    def published(self) -> Sensor:
        return dataclasses.replace(self.prior, known=dict(sorted(self.known.items())))


def _initialiser(name: str, sensor: Sensor) -> Initialiser:
    """What stands in for a missing `new`: the typical spread of the known densities."""
    if not issubclass(FAMILIES[sensor.family], Numeric):
        return {}
    known = [part for density in sensor.known.values() for part in parts(density)]
    spreads = [part.moments[1] for part in known if isinstance(part, Numeric)]
    if not spreads:
        raise AlpError(
            f"the paper preset cannot tell how widely the readings of sensor {name!r} spread; "
            "give the sensor an initialiser such as `new: {sigma: 0.25}`, "
            "or use `preset: robust`, which estimates it"
        )
    return {"sigma": statistics.median(spreads)}


def parts(density: Density) -> tuple[Density, ...]:
    return density.parts if isinstance(density, Mixture) else (density,)


def log_peak(density: Density) -> float:
    """A score that some reading attains. A mixture's own `log_peak` may be out of reach."""
    if type(density) is not Mixture:  # isinstance is slow for abstract classes, and this is hot
        return density.log_peak
    pairs = zip(density.shares, density.parts, strict=True)
    apart = [math.log(share) + part.log_peak for share, part in pairs if share]
    together = [density.log_pdf(p.moments[0]) for p in density.parts if isinstance(p, Numeric)]
    return max(apart + together)


def log_share(epsilon: float) -> float:
    """How far below its peak a density may score and still explain a reading."""
    return math.log1p(-epsilon) if epsilon < 1 else -math.inf


@dataclass(frozen=True)
class Likelihood:
    """How well each of a sensor's keys explains one reading, in log space."""

    sensor: Sensor
    scores: Mapping[Key, float]
    below_threshold: frozenset[Key]
    unread: float
    """The score of a key with no density: it passes, but loses to a density that fits."""

    @staticmethod
    def of(perception: Perception, reading: Reading, epsilon: float) -> Likelihood:
        share, known = log_share(epsilon), perception.known
        scores = {key: density.log_pdf(reading) for key, density in known.items()}
        below = frozenset(key for key in known if scores[key] < log_peak(known[key]) + share)
        unread = perception.initialise(reading).log_peak
        unread += max(share, math.log(_LEAST_SHARE_WHEN_UNREAD))
        return Likelihood(perception.prior, scores, below, unread)
