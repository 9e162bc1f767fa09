"""What the depot's robot does while it stands: one pick, drop or charge at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from alp_ros.nodes.simulator.depot.servers import Ending, Goal
from alp_ros.sim.depot.world import Attempt


class Job(NamedTuple):
    goal: Goal
    action: str
    result: Any
    """The type of its result, which has a `message`."""


class Jobs:
    def __init__(
        self, now: Callable[[], float], on_change: Callable[[str, Ending | None], None]
    ) -> None:
        self._now, self._on_change = now, on_change
        self.running: Job | None = None

    def start(self, job: Job, attempt: Attempt, effect: Callable[[], None], failure: str) -> None:
        """`effect` comes at the end, if the attempt works. `failure` explains an abort."""
        self.running, self._ends = job, self._now() + attempt.seconds
        self._attempt, self._effect, self._failure = attempt, effect, failure

    def tick(self) -> None:
        if (job := self.running) is None:
            return
        if job.goal.handle.is_cancel_requested:
            self.finish(job, "cancelled")
        elif self._now() >= self._ends:
            if self._attempt.works:
                self._effect()
            if self._attempt.aborted:
                self.finish(job, "aborted", self._failure)
            else:
                self.finish(job, "succeeded")

    def finish(self, job: Job, ending: Ending, why: str = "") -> None:
        self.running = None
        self._on_change(job.action, ending)
        job.goal.end(ending, job.result(message=why))
