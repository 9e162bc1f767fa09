"""Where a run's time went, and how much of it came to nothing."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.variables import State
from alp_ros.report.evidence import duration_text, seconds_text, times
from alp_ros.store import Record

_IN_METRES = re.compile(r"(.*[\W_])?([xyz]|position|m)", re.IGNORECASE)  # as REP 103 has them


@dataclass
class Effort:
    """The timed tries of one action, with any arguments."""

    tries: int = 0
    seconds: float = 0.0
    failed: int = 0
    idle: int = 0
    """Tries that were reported as done, and left the state as it was."""
    lost: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """The seconds of the failed and the idle tries, by the action with its arguments."""

    @property
    def wasted(self) -> float:
        return sum(self.lost.values())


def add_try(efforts: dict[str, Effort], record: Record, before: State, domain: Domain) -> None:
    seen, action = record.observation, record.step.action
    if action is None or seen.seconds is None:
        return
    name = domain.bind(action, {})[0]
    effort = efforts.setdefault(name, Effort())
    effort.tries += 1
    effort.seconds += seen.seconds
    # An action with no rules may well do its job, on something that is not in the state.
    is_idle = not seen.failed and bool(domain.actions.get(name)) and record.step.state == before
    effort.failed += seen.failed
    effort.idle += is_idle
    if seen.failed or is_idle:
        effort.lost[action] += seen.seconds


def overall_text(duration: Duration, domain: Domain) -> str:
    """Such as "3 s and 2 s a metre". The unit is named only where the sensors' names imply it."""
    if (trip := duration.trip) is None:
        return duration_text(duration)
    axes = domain.axes(trip.distance.start.domain)
    is_metric = axes and all(map(_IN_METRES.fullmatch, axes))
    unit = "a metre" if is_metric else f"for each unit of {' and '.join(axes) or 'distance'}"
    text = f"{seconds_text(trip.rate)} s {unit}"
    text = f"{seconds_text(trip.constant)} s and {text}" if trip.constant else text
    text += f", give or take {trip.relative_spread:.0%}" if trip.relative_spread >= 0.005 else ""
    return f"{text}, timed {times(duration.count)}" if duration.count else text


def by_waste(efforts: Mapping[str, Effort]) -> list[tuple[str, Effort]]:
    return sorted(efforts.items(), key=lambda item: (-item[1].wasted, -item[1].seconds))
