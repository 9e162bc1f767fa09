"""The topics by which jobs come, are cancelled and are reported."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, replace

from rclpy.node import Node
from std_msgs.msg import String

from alp_ros.formats.text import printable
from alp_ros.nodes.executive.progress import BY_REQUEST, Listener, Progress
from alp_ros.nodes.runtime import RECENT, RELIABLE
from alp_ros.planning.jobs import Job
from alp_ros.planning.mission import Status
from alp_ros.planning.shift import Shift


@dataclass
class _Entry:
    listener: Listener | None
    told: Progress | None = None


class JobBoard:
    def __init__(
        self, node: Node, shift: Shift, advance: Callable[[], None], interrupt: Callable[[], None]
    ) -> None:
        """`interrupt` is called when a cancellation has changed the round."""
        self._shift, self._advance, self._interrupt = shift, advance, interrupt
        self._logger = node.get_logger()
        self._open: dict[Job, _Entry] = {}
        self._statuses = node.create_publisher(String, "~/job_status", RECENT)
        node.create_subscription(String, "~/job", self._on_job, RELIABLE)
        node.create_subscription(String, "~/cancel_job", self._on_cancel, RELIABLE)

    def add(self, text: str, listener: Listener | None = None) -> Job:
        """The listener hears each change, up to the job's end."""
        job = self._shift.add(text)
        self._open[job] = _Entry(listener)
        self._advance()
        return job

    def cancel(self, *jobs: Job) -> None:
        is_in_round = any(job.status.status == "executing" for job in jobs)
        for job in jobs:
            self._shift.cancel_job(job, BY_REQUEST)
        if is_in_round:
            self._interrupt()
        self._advance()

    def report(self, whole: Progress, waiting: str) -> None:
        """`whole` is the progress of the round, and `waiting` says what holds that up."""
        for job, entry in list(self._open.items()):
            status, progress = job.status, Progress(job.status, None)
            if status.status == "executing":
                shared = replace(status, status=whole.status.status, reason=whole.status.reason)
                progress = whole._replace(status=shared)
            elif status.status == "pending":
                progress = Progress(replace(status, reason=waiting), None)
            told, entry.told = entry.told, progress
            if told is None or _stage(told.status) != status.status:
                self._publish(status)
            if not status.active:
                del self._open[job]
            if entry.listener and progress != told:
                entry.listener(progress)

    def _on_job(self, message: String) -> None:
        """A message that is repeated while its job is open adds no second one."""
        text = message.data.strip()
        same = [job for job, own in self._open.items() if job.text == text and not own.listener]
        if same:
            self._publish(same[0].status)
        else:
            self.add(text)

    def _on_cancel(self, message: String) -> None:
        text = message.data.strip()
        if not (jobs := [job for job in self._open if text in ("", job.text)]) and text:
            self._logger.warning(printable(f"no open job is `{text}`, so none was cancelled"))
        self.cancel(*jobs)

    def _publish(self, status: Status) -> None:
        data = {"job": status.goal, "status": status.status, "actions": status.actions}
        self._statuses.publish(String(data=json.dumps({**data, "reason": status.reason})))
        if status.status != "pending":
            parts = (f"job {status.status.replace('_', ' ')}", status.goal, status.reason)
            self._logger.info(printable(": ".join(filter(None, parts))))


def _stage(status: Status) -> str:
    return "executing" if status.status == "exploring" else status.status
