"""The density families. Every reading has a finite score, even at or past a family's edge."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, ClassVar

Initialiser = Mapping[str, float]
"""A sensor's `new` section: how widely a new value's density spreads around its first reading."""

_LOG_ROOT_TAU = 0.5 * math.log(math.tau)
_FARTHEST = 1e100  # in spreads; squaring anything more would overflow
BETA_EDGE = 1e-3
GAMMA_EDGE = 0.01  # as a share of the spread


class Density(ABC):
    @abstractmethod
    def log_pdf(self, reading: Any) -> float: ...

    @property
    @abstractmethod
    def log_peak(self) -> float:
        """The highest score that any reading can get."""


class Family(Density):
    """A density that a sensor can name as its `family`. Its fields are its config keys."""

    initialiser_keys: ClassVar[tuple[str, ...]] = ("sigma",)

    @classmethod
    @abstractmethod
    def around(cls, reading: Any, new: Initialiser) -> Family:
        """The paper's initialiser: a density for a value that has been read once."""


class Numeric(Family):
    """A family over numbers."""

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""

    @classmethod
    @abstractmethod
    def from_moments(cls, mean: float, sigma: float) -> Numeric: ...

    @classmethod
    def around(cls, reading: float, new: Initialiser) -> Numeric:
        return cls.from_moments(reading, new["sigma"])

    @staticmethod
    def offset(reading: float, origin: float) -> float:
        """The signed distance from the origin to the reading."""
        return reading - origin

    def deviation(self, reading: float) -> float:
        """How far out the reading is, as the spreads that would be as rare for a Gaussian."""
        mean, sigma = self.moments
        return abs(self.offset(reading, mean)) / sigma


@dataclass(frozen=True)
class Gaussian(Numeric):
    mean: float
    sigma: float

    @classmethod
    def from_moments(cls, mean: float, sigma: float) -> Gaussian:
        return cls(mean, sigma)

    @property
    def moments(self) -> tuple[float, float]:
        return self.mean, self.sigma

    @cached_property
    def log_peak(self) -> float:
        return -math.log(self.sigma) - _LOG_ROOT_TAU

    def log_pdf(self, reading: float) -> float:
        z = min(abs(reading - self.mean) / self.sigma, _FARTHEST)
        return self.log_peak - 0.5 * z * z


@dataclass(frozen=True)
class Circular(Gaussian):
    """An angle in radians: a Gaussian over the shorter way round the circle."""

    @classmethod
    def from_moments(cls, mean: float, sigma: float) -> Circular:
        return cls(math.remainder(mean, math.tau), sigma)

    @staticmethod
    def offset(reading: float, origin: float) -> float:
        return math.remainder(reading - origin, math.tau)

    @cached_property
    def log_peak(self) -> float:
        on_the_circle = math.erf(math.pi / (self.sigma * math.sqrt(2)))
        return -math.log(self.sigma * on_the_circle) - _LOG_ROOT_TAU

    def log_pdf(self, reading: float) -> float:
        return super().log_pdf(self.mean + self.offset(reading, self.mean))


@dataclass(frozen=True)
class Beta(Numeric):
    """A reading from 0 to 1. Those within BETA_EDGE of an end, or past it, score alike."""

    a: float
    b: float

    @classmethod
    def around(cls, reading: float, new: Initialiser) -> Beta:
        weight = max(0.25 / new["sigma"] ** 2 - 3, 0.1)  # gives that spread at a mode of 0.5
        mode = min(max(reading, 0.0), 1.0)
        return cls(1 + weight * mode, 1 + weight * (1 - mode))

    @classmethod
    def from_moments(cls, mean: float, sigma: float) -> Beta:
        mean = cls.clamp(mean)
        weight = max(mean * (1 - mean) / sigma**2 - 1, 0.1)
        return cls(weight * mean, weight * (1 - mean))

    @staticmethod
    def clamp(reading: float) -> float:
        return min(max(reading, BETA_EDGE), 1 - BETA_EDGE)

    @property
    def moments(self) -> tuple[float, float]:
        weight = self.a + self.b
        return self.a / weight, math.sqrt(self.a * self.b / (weight + 1)) / weight

    def deviation(self, reading: float) -> float:
        """Its odds are a ratio of Gamma variables, whose cube root is close to Gaussian."""
        x, over, under = self.clamp(reading), 1 / (9 * max(self.a, 0.5)), 1 / (9 * max(self.b, 0.5))
        root = math.pow(self.b * x / (self.a * (1 - x)), 1 / 3)
        return abs((1 - under) * root - 1 + over) / math.sqrt(under * root * root + over)

    @cached_property
    def _log_scale(self) -> float:
        return math.lgamma(self.a + self.b) - math.lgamma(self.a) - math.lgamma(self.b)

    @cached_property
    def log_peak(self) -> float:
        mode = (self.a - 1) / (self.a + self.b - 2) if min(self.a, self.b) > 1 else 0.0
        return max(self.log_pdf(reading) for reading in (0.0, mode, 1.0))

    def log_pdf(self, reading: float) -> float:
        x = self.clamp(reading)
        return self._log_scale + (self.a - 1) * math.log(x) + (self.b - 1) * math.log1p(-x)


@dataclass(frozen=True)
class Gamma(Numeric):
    """A positive reading. Those under GAMMA_EDGE spreads, negative ones too, score alike."""

    shape: float
    scale: float

    initialiser_keys: ClassVar[tuple[str, ...]] = ("sigma", "scale")

    @classmethod
    def around(cls, reading: float, new: Initialiser) -> Gamma:
        if "scale" in new:
            return cls(min(max(reading / new["scale"], 1.0), _FARTHEST), new["scale"])
        return cls.from_moments(max(reading, new["sigma"]), new["sigma"])

    @classmethod
    def from_moments(cls, mean: float, sigma: float) -> Gamma:
        ratio = min(max(mean / sigma, 0.1), 1e6)
        return cls(ratio * ratio, max(mean, 0.1 * sigma) / (ratio * ratio))

    @property
    def moments(self) -> tuple[float, float]:
        return self.shape * self.scale, math.sqrt(self.shape) * self.scale

    def deviation(self, reading: float) -> float:
        """The cube root of a Gamma variable is close to Gaussian (Wilson and Hilferty)."""
        variance = 1 / (9 * max(self.shape, 0.5))
        root = math.pow(max(reading, 0.0) / (self.shape * self.scale), 1 / 3)
        return abs(root - 1 + variance) / math.sqrt(variance)

    @cached_property
    def _edge(self) -> float:
        return GAMMA_EDGE * math.sqrt(self.shape)

    @cached_property
    def _log_scale(self) -> float:
        return -math.lgamma(self.shape) - math.log(self.scale)

    @cached_property
    def log_peak(self) -> float:
        return self.log_pdf((self.shape - 1) * self.scale)

    def log_pdf(self, reading: float) -> float:
        x = min(max(reading / self.scale, self._edge), _FARTHEST)
        return self._log_scale + (self.shape - 1) * math.log(x) - x


@dataclass(frozen=True)
class Categorical(Family):
    """A label, such as a tag's id. Any label that is not listed gets the chance left over."""

    chances: Mapping[str, float]

    initialiser_keys: ClassVar[tuple[str, ...]] = ("error",)
    DEFAULT_ERROR: ClassVar[float] = 0.02
    LEAST_CHANCE: ClassVar[float] = 1e-6

    @classmethod
    def around(cls, reading: str, new: Initialiser) -> Categorical:
        return cls({reading: 1 - new.get("error", cls.DEFAULT_ERROR)})

    @cached_property
    def _left_over(self) -> float:
        return 1 - sum(self.chances.values())

    @cached_property
    def log_peak(self) -> float:
        return math.log(max((self._left_over, *self.chances.values())))

    def log_pdf(self, reading: str) -> float:
        return math.log(max(self.chances.get(reading, self._left_over), self.LEAST_CHANCE))


@dataclass(frozen=True)
class Vector(Family):
    """A density for each element of a vector reading. Missing elements are left out."""

    elements: tuple[Numeric, ...]

    @classmethod
    def around(cls, reading: tuple[float, ...], new: Initialiser) -> Vector:
        return cls(tuple(Gaussian.around(number, new) for number in reading))

    @cached_property
    def log_peak(self) -> float:
        return sum(element.log_peak for element in self.elements)

    def log_pdf(self, reading: tuple[float, ...]) -> float:
        pairs = zip(self.elements, reading, strict=False)
        return sum(element.log_pdf(number) for element, number in pairs if not math.isnan(number))


@dataclass(frozen=True)
class Mixture(Density):
    """Several components of one family, with shares that sum to 1."""

    shares: tuple[float, ...]
    parts: tuple[Family, ...]

    @cached_property
    def log_peak(self) -> float:
        """A bound on the peak, which is tight where the parts coincide."""
        return self._log_sum([part.log_peak for part in self.parts])

    def log_pdf(self, reading: Any) -> float:
        return self._log_sum([part.log_pdf(reading) for part in self.parts])

    def _log_sum(self, scores: list[float]) -> float:
        top = max(scores)
        pairs = zip(self.shares, scores, strict=True)
        return top + math.log(sum(share * math.exp(score - top) for share, score in pairs))


FAMILIES: Mapping[str, type[Family]] = {
    "gaussian": Gaussian,
    "circular": Circular,
    "beta": Beta,
    "gamma": Gamma,
    "categorical": Categorical,
}


def rounded(density: Density) -> Density:
    """To about a hundredth of its spread, which no number of readings here bears out better.

    >>> rounded(Gaussian(101325.123456, 4.01234))
    Gaussian(mean=101325.12, sigma=4.01)
    """
    if isinstance(density, Mixture):
        shares = tuple(significant(share, 3) for share in density.shares)
        return Mixture(shares, tuple(map(rounded, density.parts)))  # type: ignore[arg-type]
    if isinstance(density, Categorical):
        return Categorical({label: significant(p, 3) for label, p in density.chances.items()})
    if isinstance(density, Vector):
        return Vector(tuple(map(rounded, density.elements)))  # type: ignore[arg-type]
    assert isinstance(density, Numeric)
    mean, sigma = density.moments
    if math.isnan(mean):
        return density
    if isinstance(density, Gaussian):
        places = 2 - math.floor(math.log10(sigma))
        return type(density)(round(mean, places) + 0.0, round(sigma, places))
    digits = 3 + max(math.ceil(math.log10(mean / sigma)), 0)
    return type(density)(*(significant(number, digits) for number in astuple(density)))  # type: ignore[call-overload]


def significant(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
