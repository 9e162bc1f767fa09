"""A bag as a log of observations: its messages, fed to the assembler as a node would."""

from __future__ import annotations

import dataclasses
import json
import logging
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator

from alp_ros.errors import AlpError
from alp_ros.formats.bag.message_types import RecordedTypes
from alp_ros.formats.bag.recording import LONGEST_SILENCE, Bag
from alp_ros.formats.bag.servers import WAYPOINT_FOLLOWERS, is_among
from alp_ros.formats.config import Config
from alp_ros.model.variables import Variables
from alp_ros.sensing.assembler import Assembler, Sensed, as_look
from alp_ros.sensing.channels import undecodable
from alp_ros.sensing.completions import make_detector
from alp_ros.sensing.readers import sensors_in
from alp_ros.sensing.reported import ReportedAssembler
from alp_ros.sensing.reports import REPORTS
from alp_ros.sensing.spec import (
    ACTIONLIB_STATUSES,
    STRING,
    VELOCITIES,
    ActionlibCompletion,
    Completion,
    SensingSpec,
    ServerCompletion,
    Source,
    TimerCompletion,
    TopicCompletion,
    VelocityCompletion,
)

_log = logging.getLogger(__name__)

_EVENTS, _RETIRE = "alp/events", "alp/retire"
NO_COMPLETIONS = (
    "Action status topics are hidden, so they are recorded only on purpose "
    "(ros2 bag record --include-hidden-topics). To observe on a timer instead, add --every SECONDS."
)


class BagLog:
    """Raises AlpError at once if the bag cannot serve the config."""

    def __init__(self, bag: Bag, config: Config) -> None:
        self.path = bag.path
        self.retired: deque[tuple[float, str]] = deque()
        """The objects that have left in what was read so far, each after the time in seconds."""
        self._bag = bag
        self._objects = config.domain.variables
        self._reading: Assembler | None = None
        self._sensors, self._domain = config.domain.sensors, config.domain
        try:
            self._reports = _own_topic(REPORTS, config.sensing, bag)
            self._events = _own_topic(_EVENTS, config.sensing, bag)
            self._retirements = self._events or _own_topic(_RETIRE, config.sensing, bag)
            self._spec = _matched(config.sensing, bag, has_reports=bool(self._reports))
            needed = {*_topics(self._spec), self._reports, self._retirements}
            self._types = RecordedTypes(bag.topics[name] for name in needed if name)
            self._assembler()
        except AlpError as error:
            raise AlpError(f"{bag.path}: {error}") from None
        if unread := [name for name in self._sensors if name not in self._spec.sources]:
            _log.warning("%s: these sensors have no source: %s", bag.path, ", ".join(unread))

    def read(self, progress: Callable[[float], None]) -> Iterator[Sensed]:
        assembler = self._reading = self._assembler()
        self.retired.clear()
        counts: Counter[str | None] = Counter()
        faults: dict[str, str] = {}
        for sensed in self._at_rest(assembler, progress):
            readings = self._spec.sources.keys() & sensors_in(sensed.observation.readings)
            counts.update((None, *readings))
            if len(readings) < len(self._spec.sources):
                for name, health in assembler.health(round((sensed.time or 0) * 1e9)).items():
                    if health.detail and name not in readings:
                        faults.setdefault(name, health.detail)
            yield sensed
        self._conclude(assembler, counts, faults)

    def know(self, variables: Variables) -> None:
        """The objects that can count as unheard from here on, in place of the config's."""
        self._objects = variables
        if self._reading:
            self._reading.know(variables)

    def _note_retirement(self, time: int, data: bytes) -> None:
        """The learner's events are better than the requests, which it may have refused."""
        try:
            text = self._types.decoder(STRING)(data).data
            event = json.loads(text) if self._events else {"kind": "retired", "subject": text}
            if event["kind"] == "retired":
                self.retired.append((time / 1e9, event["subject"].strip()))
        except Exception as error:  # each decoder fails in its own ways
            _log.warning("%s: %s: %s", self.path, self._retirements, undecodable(error))

    def _assembler(self) -> Assembler:
        parts = self._spec, self._sensors, self._types
        assembler = ReportedAssembler(*parts, self._reports) if self._reports else Assembler(*parts)
        assembler.spell_as(self._domain)
        assembler.know(self._objects)
        return assembler

    def _at_rest(self, assembler: Assembler, progress: Callable[[float], None]) -> Iterator[Sensed]:
        """A recording may begin during a trip. Its first look is then where that trip ends."""
        steps = self._assemble(assembler, progress)
        if (first := next(steps, None)) is None:
            return
        was_running, second = assembler.was_under_way(first), next(steps, None)
        is_in_transit = was_running or assembler.was_under_way(first)
        if second and is_in_transit and first.observation.action is None:
            yield as_look(second, self._sensors)
        else:
            yield from filter(None, (first, second))
        yield from steps

    def _assemble(
        self, assembler: Assembler, progress: Callable[[float], None]
    ) -> Iterator[Sensed]:
        names = {wanted.topic for wanted in assembler.subscriptions} | {self._retirements}
        names &= self._bag.topics.keys()
        sources = self._spec.sources.values()
        # A tag reader may be silent for as long as no tag is near.
        streaming = {
            each.heartbeat if each.object else each.topic for each in sources if not each.hold
        }
        feed, ready, last = assembler.feed, assembler.ready, math.inf
        for messages, share, fault in self._bag.batches(names):
            for time, topic, data in messages:
                if topic == self._retirements:
                    self._note_retirement(time, data)
                    continue
                if time - last > LONGEST_SILENCE and topic in streaming:
                    assembler.finish()  # the recorder was paused, and may have missed actions
                last = time
                try:
                    feed(time, topic, data)
                except AlpError as error:
                    raise AlpError(f"{self.path}, at {time / 1e9:.3f} s: {error}") from None
                while ready:
                    yield ready.popleft()
            if fault:
                assembler.finish()
            progress(share)
        assembler.finish()
        yield from ready

    def _conclude(
        self, assembler: Assembler, counts: Counter[str | None], faults: dict[str, str]
    ) -> None:
        """Say what was missing. A bag that taught nothing is refused."""
        total = counts[None]
        notes = [f"{topic}: {fault}" for topic, fault in assembler.faults.items()]
        for name in self._spec.sources:
            if counts[name] < total:
                cause = faults.get(name, "the next action ended before its window had a message")
                missed = f"{total - counts[name]} of {total} observations"
                notes.append(f"sensor {name!r} is missing from {missed}: {cause}")
        if not assembler.completions:
            is_timed = any(isinstance(each, TimerCompletion) for each in self._spec.completions)
            remedy = "Give --every a time shorter than the bag." if is_timed else NO_COMPLETIONS
            raise AlpError("\n".join([f"{self.path}: no action ends in it. {remedy}", *notes]))
        if self._spec.sources and len(counts) == 1:
            raise AlpError("\n".join([f"{self.path}: no sensor gave a reading.", *notes]))
        warned: dict[str, list[str]] = {}
        for name, warning in assembler.warnings.items():
            warned.setdefault(warning, []).append(repr(name))
        notes += [f"sensor {', '.join(names)}: {warning}" for warning, names in warned.items()]
        servers = (each for each in self._spec.completions if isinstance(each, ServerCompletion))
        if tours := [each.server for each in servers if is_among(each.server, WAYPOINT_FOLLOWERS)]:
            notes.append(
                f"a whole tour of {tours[0]} is one step; to make each leg one, record "
                "navigate_to_pose/_action/status, and list that server in its place in completions"
            )
        elif 2 * assembler.nested.total() > assembler.completions:
            notes.append(
                f"most steps are goals of {', '.join(assembler.nested)} that ran inside another "
                "server's goal; keep only the outermost server in completions"
            )
        if assembler.jumps:
            notes.append(f"jumps in time: {assembler.jumps}; nothing is learned across them")
        for note in notes:
            _log.warning("%s: %s", self.path, note)


def _topics(spec: SensingSpec) -> set[str]:
    sources = [*spec.sources.values()]
    for completion in spec.completions:
        if isinstance(completion, ServerCompletion):
            sources += completion.arguments.values()
    detectors = map(make_detector, spec.completions)
    return {each.topic for each in sources} | {each.topic for each in detectors}


def _own_topic(ending: str, spec: SensingSpec, bag: Bag) -> str:
    """A topic of this robot's nodes, in a bag that may have other robots'. Empty if none."""
    namespaces = [
        name.removesuffix(ending)
        for name, topic in bag.topics.items()
        if name.endswith(f"/{ending}") and topic.type == STRING
    ]
    sources = filter(None, (_matched_source(each, bag) for each in spec.sources.values()))
    sensed = [source.topic for source in sources]
    own = [each for each in namespaces if any(topic.startswith(each) for topic in sensed)]
    if not own and len(namespaces) == 1 and all(topic.count("/") == 1 for topic in sensed):
        own = namespaces  # such as /tf, which says nothing of whose it is
    return max(own, key=len) + ending if own else ""


def _matched(spec: SensingSpec, bag: Bag, *, has_reports: bool = False) -> SensingSpec:
    """The spec with the bag's own names for its topics."""
    if not spec.sources:
        raise AlpError("no sensor in the config has a source; `alp init` writes some for a bag")
    absent = []
    sources: dict[str, Source] = {}
    for sensor, source in spec.sources.items():
        if matched := _matched_source(source, bag):
            sources[sensor] = matched
        else:
            absent.append(f"{source.topic} (for sensor {sensor!r})")
    completions: list[Completion] = []
    unheard = []
    for completion in spec.completions:
        if isinstance(completion, TimerCompletion):
            completions.append(completion)
        elif found := _matched_completion(completion, bag):
            completions.append(found)
        elif not has_reports:
            unheard.append(f"{completion.topic} (for completions)")
    if absent or not (completions or has_reports):
        missing = ", ".join(absent + unheard) or "for completions, since the config lists none"
        raise AlpError(
            f"there is no topic {missing}. Correct the config, or let `alp init` write one. "
            f"{NO_COMPLETIONS} {bag.listing()}"
        )
    if unheard:
        _log.warning("%s: there is no topic %s. %s", bag.path, ", ".join(unheard), NO_COMPLETIONS)
    return dataclasses.replace(spec, sources=sources, completions=tuple(completions))


def _matched_source(source: Source, bag: Bag) -> Source | None:
    if not (name := _find(source.topic, (source.type,), bag)):
        return None
    source = dataclasses.replace(source, topic=name)
    if not source.heartbeat:
        return source
    if name := _find(source.heartbeat, (), bag):
        return dataclasses.replace(source, heartbeat=name, heartbeat_type=bag.topics[name].type)
    _log.warning("%s: there is no topic %s (for a heartbeat)", bag.path, source.heartbeat)
    return dataclasses.replace(source, heartbeat="")


def _matched_completion(completion: Completion, bag: Bag) -> Completion | None:
    if isinstance(completion, ServerCompletion):
        return _matched_server(completion, bag)
    wanted = make_detector(completion)
    is_velocity = isinstance(completion, VelocityCompletion)
    if not (name := _find(wanted.topic, VELOCITIES if is_velocity else (wanted.type,), bag)):
        return None
    if isinstance(completion, VelocityCompletion):
        return dataclasses.replace(completion, velocity=name, type=bag.topics[name].type)
    return TopicCompletion(name)


def _matched_server(completion: ServerCompletion, bag: Bag) -> ServerCompletion | None:
    is_ros1 = any(topic.type == ACTIONLIB_STATUSES for topic in bag.topics.values())
    kinds = [ServerCompletion, ActionlibCompletion] if is_ros1 else [ServerCompletion]
    for kind in kinds:
        wanted = make_detector(kind(completion.server))
        if name := _find(wanted.topic, (wanted.type,), bag):
            server = name.removesuffix(wanted.topic.removeprefix(completion.server))
            return kind(server, completion.action, _matched_arguments(completion, bag))
    return None


def _matched_arguments(completion: ServerCompletion, bag: Bag) -> dict[str, Source]:
    found = {name: _matched_source(each, bag) for name, each in completion.arguments.items()}
    for topic in sorted({completion.arguments[name].topic for name in found if not found[name]}):
        _log.warning("%s: there is no topic %s, so a goal is where it ended", bag.path, topic)
    return {name: source for name, source in found.items() if source}


def _find(topic: str, types: tuple[str, ...], bag: Bag) -> str | None:
    """A relative name means the one at the root, or else the only one in any namespace.

    With no types given, any will do.
    """
    tail = "/" + topic.lstrip("~/")
    found = [name for name in bag.topics if name in (tail, tail[1:])]
    if not found and not topic.startswith("/"):
        found = [name for name in bag.topics if name.endswith(tail)]
        found = [name for name in found if bag.topics[name].type in types] or found
        if len(found) > 1:
            raise AlpError(f"{topic} could be {' or '.join(found)}; give the config the full name")
    if found and types and (recorded := bag.topics[found[0]].type) not in types:
        raise AlpError(
            f"{found[0]} is a {recorded}, not a {' or '.join(types)}; correct the config. "
            f"{bag.listing()}"
        )
    return found[0] if found else None
