"""Notices a sensor whose readings do not suit its family, which would be learned as nonsense."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Mapping, Sequence

from alp_ros.model.observation import Observation
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.angles import wrapping_turn

_MARGIN = 0.1  # as a share of the range; noise may take a reading a little past an end
_SPREADS_OF_NOISE = 3
_LEAST_SHARE, _LEAST_COUNT = 0.1, 3
_CONVERT = "in the CSV file or by `scale` in its source"
_COMPLAINTS = {
    "circular": "lie beyond a full turn in radians; if they are degrees, multiply them by "
    f"0.0174533, {_CONVERT}",
    "beta": f"lie outside 0 to 1; make its family gaussian, or rescale them, {_CONVERT}",
    "gamma": f"are well below 0; make its family gaussian, or change their sign, {_CONVERT}",
}


class Ranges:
    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        self._sensors = sensors
        self._readings = {
            name: array("d")
            for name, sensor in sensors.items()
            if sensor.family != "categorical" and not sensor.number  # a refill is no wrapping
        }

    def note(self, observation: Observation) -> None:
        for name, readings in self._readings.items():
            reading = observation.readings.get(name)
            if isinstance(reading, int | float) and math.isfinite(reading):
                readings.append(reading)

    def complaints(self) -> Iterator[str]:
        for name, readings in self._readings.items():
            sensor = self._sensors[name]
            if sensor.family == "gaussian":
                if wrapping_turn(readings):
                    yield (
                        f"sensor {name!r} is gaussian, but its readings wrap around as an angle's "
                        "do; make its family circular, in radians, and learn into a new folder"
                    )
                continue
            low, high = _bounds(sensor, readings)
            outside = sum(not low <= reading <= high for reading in readings)
            if outside >= max(_LEAST_COUNT, _LEAST_SHARE * len(readings)):
                yield (
                    f"sensor {name!r} is {sensor.family}, but {outside} of its {len(readings)} "
                    f"readings {_COMPLAINTS[sensor.family]}; then learn into a new folder"
                )


def _bounds(sensor: Sensor, readings: Sequence[float]) -> tuple[float, float]:
    if sensor.family == "circular":
        return -math.tau * (1 + _MARGIN), math.tau * (1 + _MARGIN)
    if sensor.family == "beta":
        return -_MARGIN, 1 + _MARGIN
    noise = _SPREADS_OF_NOISE * sensor.new.get("sigma", 0.0)
    return -max(noise, _MARGIN * max(readings, default=0.0)), math.inf
