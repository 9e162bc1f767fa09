"""What the sensors are expected to read in a state."""

from __future__ import annotations

from alp_ros.model.distances import typical
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Scope, State


def expected_readings(domain: Domain, state: State) -> dict[str, Reading]:
    """For each sensor whose parents are known in the state, and which has a density there."""
    variables, readings = domain.variables, {}
    for name, sensor in domain.sensors.items():
        for values in variables.combinations(sensor.parameters.values()):
            arguments = dict(zip(sensor.parameters, values, strict=True))
            if (reading := _expected(sensor, variables.scope(state, arguments))) is not None:
                readings[variables.ground(name, sensor.parameters.values(), values)] = reading
    return readings


def _expected(sensor: Sensor, scope: Scope) -> Reading | None:
    if sensor.number:
        return None if (number := sensor.number.evaluate(scope)) is None else float(number)
    density = None if (key := sensor.key(scope)) is None else sensor.known.get(key)
    return None if density is None else typical(density)
