"""What the node reports of itself on /diagnostics."""

from __future__ import annotations

import math
import statistics
import traceback
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from alp_ros.formats.text import printable
from alp_ros.learning.step import MISHAPS, Event, Step
from alp_ros.model.formula import Formula
from alp_ros.model.observation import Observation
from alp_ros.model.spelling import Speller
from alp_ros.model.variables import State, Variables
from alp_ros.nodes.learner.intake import Intake
from alp_ros.report.numbers import estimated, number_text
from alp_ros.sensing.assembler import Assembler
from alp_ros.sensing.readers import sensors_in
from alp_ros.sensing.reports import REPORTS
from alp_ros.sensing.spec import SensingSpec, TimerCompletion

_RECENT_STEPS = 100
_LASTING = ("outage", "sensor_frozen")
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Status(NamedTuple):
    level: bytes
    message: str
    values: Mapping[str, object]


class _Recent(NamedTuple):
    seconds: float
    surprised: bool


class Health:
    """Filled in by the learning thread. `statuses` copies before it reads, and suits any thread."""

    def __init__(self, logger: Any, sensing: SensingSpec, model: str, steps: int) -> None:
        self._logger, self._sensing, self._model = logger, sensing, model
        self.steps = steps
        """The count of those that were published, in this run or an earlier one."""
        self._recent: deque[_Recent] = deque(maxlen=_RECENT_STEPS)
        self._left_out: list[str] = []
        self._faults: dict[str, str] = {}
        self._mishaps: dict[tuple[str, str | None], tuple[str, float]] = {}
        """By kind and subject: the text, and the step until which it is reported."""
        self._numbers: dict[str, str] = {}
        self._broken: list[str] = []
        self._refusal = ""
        self._refused_at = 0
        self._sensors = self._completions = Status(OK, "starting", {})

    def stepped(self, step: Step, observation: Observation, seconds: float) -> None:
        self._recent.append(_Recent(seconds, any(e.kind == "surprise" for e in step.events)))
        self._left_out = [
            name for name in self._sensing.sources if name not in sensors_in(observation.readings)
        ]
        for event in step.events:
            self._note_mishap(event, step.number)
        self.steps = step.number + 1  # last, so that a reader who sees it sees the step's figures
        self._faults.pop("learning", None)
        if self._faults.pop("store", None):
            self._logger.info("the store is being written again")

    def note_state(
        self,
        values: State,
        spread: Mapping[str, float],
        variables: Variables,
        keep: Sequence[Formula],
    ) -> None:
        state, scope = estimated(values, spread), variables.scope(values)
        plain = (name for name in variables.numbers if name not in variables.parameters)
        self._numbers = {f"number {name}": number_text(state.get(name)) for name in plain}
        broken = [Speller(variables).formula(k) for k in keep if k.evaluate(scope) is False]
        for text in broken:
            if text not in self._broken:
                self._logger.warning(printable(f"the state breaks `keep`: {text}"))
        self._broken = broken

    def _note_mishap(self, event: Event, number: int) -> None:
        if event.kind in MISHAPS:
            self._logger.warning(printable(event.text))
            until = math.inf if event.kind in _LASTING else number + _RECENT_STEPS
            self._mishaps[event.kind, event.subject] = event.text, until
        elif event.kind == "recovered":
            self._logger.info(printable(event.text))
            for kind in _LASTING:
                self._mishaps.pop((kind, event.subject), None)

    def keep_frozen(self, sensors: Collection[str]) -> None:
        """No others are frozen: a retired object's sensor would never be said to recover."""
        for kind, subject in list(self._mishaps):
            if kind == "sensor_frozen" and subject not in sensors:
                del self._mishaps[kind, subject]

    def refused(self, why: str) -> None:
        if why != self._refusal:
            self._logger.warning(printable(f"an action was not learned: {why}"))
        self._refusal, self._refused_at = why, self.steps

    def fault(self, part: str, text: str, detail: str = "") -> None:
        """It is logged once, and reported until that part next works."""
        if self._faults.get(part) != text:
            self._logger.error(printable(f"{part}: {text}\n{detail}".strip()))
        self._faults[part] = text

    def has_fault(self, part: str) -> bool:
        return part in self._faults

    @contextmanager
    def watching(self, part: str) -> Iterator[None]:
        """For a part whose failure must not stop the learning."""
        try:
            yield
        except Exception as error:
            self.fault(part, repr(error), traceback.format_exc())
        else:
            self._faults.pop(part, None)

    def examine(self, assembler: Assembler, intake: Intake) -> None:
        if (now := intake.now()) is None:
            waiting = "use_sim_time is set, and nothing has come on /clock"
            self._sensors = self._completions = Status(WARN, waiting, {})
            return
        values: dict[str, object] = {}
        ailing = []
        for sensor, health in assembler.health(now).items():
            values[sensor] = health.status
            if health.status != "ok":
                why = intake.trouble(self._sensing.sources[sensor].topic) or health.detail
                values[sensor] = f"{health.status}: {why}"
                ailing.append(f"{sensor} is {health.status}")
        values["left out of the last step"] = ", ".join(self._left_out)
        self._sensors = Status(WARN if ailing else OK, "; ".join(ailing) or "all heard", values)

        topics = [c.topic for c in self._sensing.completions if not isinstance(c, TimerCompletion)]
        if not intake.trouble(REPORTS) and self._sensing.completions == SensingSpec().completions:
            topics = [topic for topic in topics if not intake.trouble(topic)]  # none may be needed
        topics += [REPORTS] if REPORTS in assembler.faults else []
        troubles = {topic: assembler.faults.get(topic) or intake.trouble(topic) for topic in topics}
        message = "; ".join(filter(None, troubles.values()))
        values = {topic: trouble or "ok" for topic, trouble in troubles.items()}
        values["time jumps"] = assembler.jumps
        self._completions = Status(WARN if message else OK, message or "listening", values)

    def statuses(self, state: str) -> dict[str, Status]:
        faults = dict(self._faults)
        if store_fault := faults.pop("store", None):
            store = Status(ERROR, store_fault, {"path": self._model})
        else:
            store = Status(
                OK, "saved" if self._model else "no model is kept", {"path": self._model}
            )
        return {
            "learner": self._learner(state, faults),
            "sensors": self._sensors,
            "completions": self._completions,
            "store": store,
        }

    def _learner(self, state: str, faults: dict[str, str]) -> Status:
        values: dict[str, object] = {"steps": self.steps, **self._numbers}
        if recent := list(self._recent):
            times = [1000 * each.seconds for each in recent]
            values["surprise rate"] = f"{statistics.fmean(e.surprised for e in recent):.2f}"
            values["step time, median (ms)"] = f"{statistics.median(times):.2f}"
            values["step time, longest (ms)"] = f"{max(times):.2f}"
        if faults:
            return Status(ERROR, "; ".join(f"{p}: {text}" for p, text in faults.items()), values)
        mishaps = [text for text, until in list(self._mishaps.values()) if self.steps < until]
        if troubles := [*(f"the state breaks `keep`: {text}" for text in self._broken), *mishaps]:
            return Status(WARN, "; ".join(troubles), values)
        if self._refusal and self.steps - self._refused_at < _RECENT_STEPS:
            return Status(WARN, f"an action was not learned: {self._refusal}", values)
        return Status(OK, state, values)


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self, state: str, failure: str, health: Health | None) -> None:
        """`failure` is why the last transition failed, if it did."""
        statuses = health.statuses(state) if health else {"learner": Status(OK, state, {})}
        if failure:
            statuses["learner"] = Status(ERROR, failure, statuses["learner"].values)
        array = DiagnosticArray(status=[self._message(*each) for each in statuses.items()])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)

    def _message(self, part: str, status: Status) -> DiagnosticStatus:
        node = self._node.get_fully_qualified_name()  # the topic is shared by every robot
        return DiagnosticStatus(
            level=status.level,
            name=f"{node.lstrip('/')}: {part}",
            message=printable(status.message),
            hardware_id=node,
            values=[
                KeyValue(key=printable(key), value=printable(str(value)))
                for key, value in status.values.items()
            ],
        )
