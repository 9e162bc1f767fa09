"""The learner's side of its talk with the executive: ~/receipt, and the action that is under way.

The executive sends nothing until its intention has a receipt. By then that is in a file beside the
store, so whichever of the two is restarted, the other can tell it what the robot is doing.
"""

from __future__ import annotations

import dataclasses
import json
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from pathlib import Path

from rclpy.node import Node
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config
from alp_ros.learner import Learner
from alp_ros.nodes.learner.diagnostics import Health
from alp_ros.nodes.learner.gate import Gate
from alp_ros.nodes.receipt import Receipt, Stage
from alp_ros.nodes.runtime import LATCHED, add_publisher
from alp_ros.sensing.reports import Report

_UNCHECKED = "the learner has not checked it; see /diagnostics"


class Receipts:
    def __init__(
        self, node: Node, resources: ExitStack, learner: Learner, health: Health, model: str
    ) -> None:
        self._learner, self._health = learner, health
        self._publisher = add_publisher(node, resources, String, "~/receipt", LATCHED)
        self._file = Path(f"{model}-action").expanduser() if model else None
        self._witnesses = _witnesses(learner.config)
        self._report: Report | None = None
        self._stage: Stage = "learned"
        self._silent: tuple[str, ...] = ()
        self._steps_at_intention: int | None = None
        self._objection, self._doubt = _UNCHECKED, ""
        self._recall()

    @property
    def under_way(self) -> Report | None:
        """The report of an action that began at the learner's last step, and is not yet learned."""
        is_open = self._stage == "heard" and self._steps_at_intention == self._learner.steps
        return self._report if is_open else None

    def hear(self, report: Report, gate_for: Callable[[str], Gate]) -> None:
        before, self._report = self._report, report
        if before is None or report.id != before.id:
            self._stage = "heard"
            self._steps_at_intention = self._learner.steps if report.phase == "intended" else None
            self._objection, self._doubt = _UNCHECKED, ""
            if report.phase == "intended":
                with self._health.watching("gate"):
                    gate = gate_for(report.action)
                    self._objection, self._doubt = gate.objection(), gate.doubt()
        if report.phase == "withdrawn":
            self._stage = "learned"
        if report != before:
            self._keep()
        self.publish()

    def answer(self, identity: str, silent: Collection[str]) -> None:
        """The last step is the one that the report with this id asked for."""
        if self._report is not None and self._report.id == identity:
            blind = (each for each in self._witnesses if each.issubset(silent))
            self._stage, self._silent = "learned", tuple(sorted(set().union(*blind)))
            self.publish()
            self._keep()

    def publish(self) -> None:
        steps = self._learner.steps
        receipt = Receipt(self._report, self._stage, silent=self._silent)
        if self._report and self._report.phase == "intended":
            receipt = dataclasses.replace(receipt, objection=self._objection, doubt=self._doubt)
        if steps:
            state, halts = self._learner.state, tuple(self._learner.halts())
            receipt = dataclasses.replace(receipt, step=steps - 1, state=state, halts=halts)
        self._publisher.publish(String(data=receipt.text()))

    def _keep(self) -> None:
        if self._file is None:
            return
        with self._health.watching("receipt"):
            if (report := self.under_way) is None:
                self._file.unlink(missing_ok=True)
            else:
                draft = self._file.with_name(f"{self._file.name}.new")
                draft.write_text(
                    json.dumps({"steps": self._learner.steps, "report": report.data()})
                )
                draft.replace(self._file)

    def _recall(self) -> None:
        """Without the file, all that is lost is one transition."""
        with suppress(OSError, ValueError, LookupError, TypeError, AlpError):
            kept = json.loads(self._file.read_text()) if self._file else {}
            if kept["steps"] == self._learner.steps > 0:
                self._report, self._stage = Report.from_data(kept["report"]), "heard"
                self._steps_at_intention = kept["steps"]


def _witnesses(config: Config) -> list[set[str]]:
    """For each variable, the sensors that read it alone, or else all that read it.

    A reader of many tags may well be silent.
    """
    alone, jointly = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
    for name in config.sensing.sources:
        sensor = config.domain.sensors[name]
        for term in () if sensor.parameters else sensor.terms:
            (alone if len(sensor.given) == 1 else jointly)[term.text].add(name)
    return list({**jointly, **alone}.values())
