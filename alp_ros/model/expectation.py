"""What the sensors are expected to read in a state."""

from __future__ import annotations

from alp_ros.model.densities import Categorical, Density, Mixture, Numeric, Vector
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Reading
from alp_ros.model.variables import State


def expected_readings(domain: Domain, state: State) -> dict[str, Reading]:
    """For each sensor whose parents are known in the state, and which has a density there."""
    variables, readings = domain.variables, {}
    for name, sensor in domain.sensors.items():
        for values in variables.combinations(sensor.parameters.values()):
            arguments = dict(zip(sensor.parameters, values, strict=True))
            key = sensor.key(variables.scope(state, arguments))
            density = None if key is None else sensor.known.get(key)
            if density is not None and (reading := typical(density)) is not None:
                readings[variables.ground(name, sensor.parameters.values(), values)] = reading
    return readings


def typical(density: Density) -> Reading | None:
    """A mixture's mean may lie where nothing is ever read, so its largest part stands for it."""
    if isinstance(density, Mixture):
        return typical(density.parts[density.shares.index(max(density.shares))])
    if isinstance(density, Categorical):
        return max(density.chances, key=density.chances.__getitem__, default=None)
    if isinstance(density, Vector):
        return tuple(element.moments[0] for element in density.elements)
    assert isinstance(density, Numeric)
    return density.moments[0]
