"""The `learning` section of a config."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from alp_ros.errors import AlpError, suggest

PRESETS = ("robust", "paper")
EXPLORATIONS = ("directed", "random")
TRUST_PARAMETERS = ("alpha", "beta", "delta", "epsilon")


@dataclass(frozen=True)
class Settings:
    preset: str = "robust"
    alpha: float = 0.5
    """Trust in the rules: at 1 they never change, and at 0 one contrary outcome changes them."""
    beta: float = 0.5
    """Trust in the densities: at 1 they never change, and at 0 each is its readings' fit."""
    delta: float = 0.5
    """Trust in the prediction against the sensors: at 0 only the sensors count."""
    epsilon: float = 0.5
    """Trust that the known values suffice: at 1 none is added."""
    exploration: str = "directed"
    seed: int = 0

    def __post_init__(self) -> None:
        for key, choices in (("preset", PRESETS), ("exploration", EXPLORATIONS)):
            if (given := getattr(self, key)) not in choices:
                raise AlpError(f"{key} cannot be {given!r}; {suggest(str(given), choices)}")
        for key in TRUST_PARAMETERS:
            given = getattr(self, key)
            if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) <= 1:
                raise AlpError(f"{key} must be a number from 0 to 1, not {given!r}")
            object.__setattr__(self, key, float(given))
        object.__setattr__(self, "seed", _whole_number("seed", self.seed))

    def replace(self, **changes: Any) -> Settings:
        keys = [field.name for field in dataclasses.fields(self)]
        for key in changes:
            if key not in keys:
                raise AlpError(f"{key!r} is not a learning setting; {suggest(key, keys)}")
        return dataclasses.replace(self, **changes)


def _whole_number(key: str, given: object) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral):
        raise AlpError(f"{key} must be a whole number, not {given!r}")
    return int(given)
