"""The learner's answer to the executive's last report, on its `~/receipt`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from alp_ros.model.arithmetic import Estimate
from alp_ros.model.variables import State
from alp_ros.planning.halts import Halt
from alp_ros.sensing.reports import Report

Stage = Literal["heard", "learned"]


@dataclass(frozen=True)
class Receipt:
    report: Report | None = None
    stage: Stage = "learned"
    step: int | None = None
    state: State | None = None
    """The learner's last step, and the state after it. None before it has taken any."""
    silent: tuple[str, ...] = ()
    """The sensors for want of which that step did not see some variable."""
    objection: str = ""
    """Why an intended action must not be sent."""
    doubt: str = ""
    """Why it must not be sent as a step of a plan."""
    halts: tuple[Halt, ...] = ()
    """Where the robot is, if that is no confirmed place."""

    def text(self) -> str:
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        spread = {v: n.spread for v, n in (self.state or {}).items() if isinstance(n, Estimate)}
        data.update(report=self.report and self.report.data(), halts=[*map(asdict, self.halts)])
        return json.dumps({**data, "spread": spread})

    @classmethod
    def parse(cls, text: str) -> Receipt:
        data = json.loads(text)
        return cls(
            data["report"] and Report.from_data(data["report"]),
            "heard" if data["stage"] == "heard" else "learned",
            _number(data["step"]),
            None if data["state"] is None else parse_state(data["state"], data.get("spread")),
            tuple(map(str, data["silent"])),
            str(data["objection"]),
            str(data["doubt"]),
            tuple(Halt(**{**own, "ends": tuple(own["ends"])}) for own in data.get("halts", ())),
        )


def parse_state(data: Mapping[str, Any], spread: Mapping[str, float] | None = None) -> State:
    """JSON keeps a number's point, which tells it from a finite value."""

    def parsed(variable: str, value: Any) -> Any:
        is_number = isinstance(value, float)
        return Estimate(value, (spread or {}).get(variable, 0.0)) if is_number else _number(value)

    return {variable: parsed(variable, value) for variable, value in data.items()}


def _number(value: int | None) -> int | None:
    return None if value is None else int(value)
