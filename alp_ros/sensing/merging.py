"""Several completions may tell of one ending: a server and a name on a topic, or nested servers."""

from __future__ import annotations

from collections.abc import Sequence

from alp_ros.sensing.completions import (
    SECOND,
    Detector,
    ServerDetector,
    TimerDetector,
    TopicDetector,
    VelocityDetector,
)
from alp_ros.sensing.endings import Ended, merged

ONE_ENDING = SECOND
"""How long after the first word of an ending another may come."""
_REORDERING = 0.1  # seconds by which messages on different topics may overtake each other


class Ending:
    """An action's ending, and the completions that have told of it so far."""

    def __init__(self, time: int, detector: Detector, ended: Ended) -> None:
        self.time, self.ended = time, ended
        self._tellers = [detector]
        self._namer = detector

    def absorb(self, now: int, detector: Detector, ended: Ended) -> bool:
        """Take another word of this ending, and tell whether that is what it was."""
        if not self._is_same(now, detector, ended):
            return False
        if _standing(detector, ended) > _standing(self._namer, self.ended):
            self.ended, self._namer = merged(ended, self.ended), detector
        else:
            self.ended = merged(self.ended, ended)
        self._tellers.append(detector)
        return True

    def expects_more(self, detectors: Sequence[Detector]) -> bool:
        """Whether a name may yet come for a goal, or a running goal may yet end for a name."""
        if isinstance(self._namer, ServerDetector):
            return any(isinstance(each, TopicDetector) for each in detectors)
        if not isinstance(self._namer, TopicDetector) or len(self._tellers) > 1:
            return False
        servers = (each for each in detectors if isinstance(each, ServerDetector))
        return any(each.running_since <= self.time for each in servers)

    def _is_same(self, now: int, detector: Detector, ended: Ended) -> bool:
        if now - self.time >= ONE_ENDING or detector in self._tellers:
            return False
        if not (_ends_an_action(detector, ended) and _ends_an_action(self._namer, self.ended)):
            return False
        gap = (now - self.time) / SECOND
        if type(detector) not in map(type, self._tellers):
            began_after = ended.seconds is not None and gap > max(ended.seconds, _REORDERING)
            return not began_after
        # Two of a kind are more often two actions, so they must end together.
        overlap = isinstance(detector, ServerDetector) and gap < (ended.seconds or 0)
        return gap <= _REORDERING and (overlap or ended.action == self.ended.action)


def _ends_an_action(detector: Detector, ended: Ended) -> bool:
    """A tick ends nothing, and a stop ends when the next action begins."""
    is_stop = isinstance(detector, VelocityDetector) and ended.action == "stop"
    return not (is_stop or isinstance(detector, TimerDetector))


def _standing(detector: Detector, ended: Ended) -> tuple[bool, bool, float]:
    """The step takes its name from a topic, or else from the outermost server."""
    is_topic, is_server = isinstance(detector, TopicDetector), isinstance(detector, ServerDetector)
    return is_topic, is_server, ended.seconds or 0
