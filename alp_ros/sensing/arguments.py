"""A goal's arguments, from topics such as `goal_pose` or `plan`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

from alp_ros.errors import AlpError, suggest
from alp_ros.model.names import call, quoted
from alp_ros.model.observation import HEADING, Reading
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.channels import undecodable
from alp_ros.sensing.endings import Ended
from alp_ros.sensing.fields import MessageTypes
from alp_ros.sensing.readers import make_reader
from alp_ros.sensing.spec import Source
from alp_ros.sensing.validity import NoReadingError

_NAME = Sensor((), "categorical")


class Arguments:
    """`to.x` is read as the sensor `x` would be, and a bare parameter as a value's name.

    `to.yaw` needs no sensor.
    """

    def __init__(
        self, sources: Mapping[str, Source], sensors: Mapping[str, Sensor], types: MessageTypes
    ) -> None:
        self.faults: dict[str, str] = {}
        """For a topic, what was wrong with its last bad message."""
        self.decoders = {each.topic: types.decoder(each.type) for each in sources.values()}
        self._are_sensed = any("." in name for name in sources)
        self._readers = {}
        for name, source in sources.items():
            try:
                sensor = _sensor(name.partition(".")[2], sensors) if self._are_sensed else _NAME
                self._readers[name] = make_reader(source, sensor, source.type, types)
            except AlpError as error:
                raise AlpError(f"argument {name!r}: {error}") from None

    def __call__(self, ended: Ended, serialised: Mapping[str, bytes]) -> Ended:
        readings = self._read(serialised)
        if self._are_sensed:
            return ended._replace(arguments=readings)
        names = [quoted(str(reading)) for reading in readings.values() if reading]
        is_known = len(names) == len(self._readers)
        return ended._replace(action=call(ended.action, names) if is_known else "")

    def _read(self, serialised: Mapping[str, bytes]) -> dict[str, Reading]:
        messages, readings = {}, {}
        for topic, data in serialised.items():
            try:
                messages[topic] = self.decoders[topic](data)
            except Exception as error:  # each decoder fails in its own ways
                self.faults[topic] = undecodable(error)
        for name, reader in self._readers.items():
            if (topic := reader.source.topic) in messages:
                with suppress(NoReadingError):  # such as an empty path
                    sample = reader.sample(messages[topic])
                    readings.update(reader.readings(name, [sample], is_whole=True))
        return readings


def _sensor(name: str, sensors: Mapping[str, Sensor]) -> Sensor:
    if name in sensors:
        return sensors[name]
    if name == HEADING:
        return Sensor((), "circular")
    raise AlpError(f"there is no sensor {name!r}; {suggest(name, [*sensors, HEADING])}")
