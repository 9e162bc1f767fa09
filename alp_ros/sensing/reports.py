"""What the executive says of each look and action, on `action_report`."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from alp_ros.errors import AlpError
from alp_ros.sensing.endings import Ended, ending_text, parse_ending

REPORTS = "action_report"

Phase = Literal["look", "intended", "withdrawn", "running", "ended"]
_IDENTITY = re.compile(r"[0-9a-f]{32}")


@dataclass(frozen=True)
class Report:
    """It is repeated until the learner has answered, so hearing it twice must change nothing."""

    id: str
    """A UUID in hex. It is the goal's too, where the action is a ROS action."""
    phase: Phase
    action: str = ""
    """As the domain spells it, such as `go(3)`. Empty for a look."""
    server: str = ""
    """Empty where the action goes out on `action_command`."""
    began: float = 0.0
    """In seconds on the executive's clock."""
    receivers: tuple[str, ...] = ()
    """The DDS ids of the subscriptions that `action_command` reaches."""
    ending: Ended | None = None
    """What the learner is to be told, once the action has ended."""

    def data(self) -> dict[str, Any]:
        return {**asdict(self), "ending": self.ending and ending_text(self.ending)}

    @classmethod
    def parse(cls, text: str) -> Report:
        try:
            return cls.from_data(json.loads(text))
        except (ValueError, RecursionError):
            raise AlpError("a message is not an executive's report") from None

    @classmethod
    def from_data(cls, data: Any) -> Report:
        try:
            report = cls(
                data["id"],
                data["phase"],
                str(data["action"]),
                str(data["server"]),
                float(data["began"]),
                tuple(map(str, data["receivers"])),
                parse_ending(data["ending"]) if data["phase"] == "ended" else None,
            )
            if _IDENTITY.fullmatch(report.id) and report.phase in get_args(Phase):
                return report
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            pass
        raise AlpError("a message is not an executive's report")
