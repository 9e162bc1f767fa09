"""When each sensed variable is reviewed, and how much of a review one step does."""

from __future__ import annotations

from functools import cached_property

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Channel
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.structure.labelling import Work
from alp_ros.learning.robust.structure.review import StructureProposal, review
from alp_ros.learning.robust.structure.window import Window
from alp_ros.learning.settings import Settings


class Schedule:
    def __init__(self, model: Model) -> None:
        layout = model.layout
        self.earliest = {
            slot: max(tuning.FIRST_REVIEW, min(_readings_behind(model, slot), tuning.HISTORY) // 2)
            for slot, name in enumerate(layout.plain)
            if name in layout.sensed and layout.domain_of[name] not in layout.booleans
        }
        """A model that was carried on is not reviewed on far less evidence than it came with."""
        self.due = dict(self.earliest)
        self.last = dict.fromkeys(self.due, 0)
        self.unsettled = set(self.due)
        """The slots whose last review found something."""
        self.unexplained = dict.fromkeys(self.due, 0)
        """Readings since the last review that no confirmed value explained."""
        self.window: Window | None = None
        self.slices = 0
        self.credit = 0.0

    @property
    def is_busy(self) -> bool:
        return self.window is not None

    @cached_property
    def work(self) -> Work[StructureProposal]:
        """The review under way. After a snapshot it does its slices again."""
        assert self.window
        work = review(self.window)
        for _ in range(self.slices):
            next(work)
        return work

    def hasten(self, model: Model, domain: str) -> None:
        """A value has been confirmed, on which the score should soon have its say."""
        for slot in self.due.keys() & model.layout.slots_of(domain):
            soon = max(model.history.end + tuning.FIRST_REVIEW, self._after(self.last[slot], 0.5))
            self._bring_forward(slot, soon)

    def note_unexplained(self, channel: Channel) -> None:
        """No confirmed value explains a reading. A few such may be a value that is missing."""
        for term, other in channel.parents:
            if other is None and (slot := term.slot) in self.due:
                self.unexplained[slot] += 1
                if self.unexplained[slot] >= tuning.SIGHTINGS:
                    self._bring_forward(slot, self._after(self.last[slot], 1))

    def repeat(self, window: Window) -> None:
        """A review has found something, so the next may too. If it saw only a part, at once."""
        self.unsettled.add(window.slot)
        is_part = len(window.values) == tuning.REVIEWED_VALUES
        soon = window.end if is_part else self._after(window.end, 1)
        self._bring_forward(window.slot, soon)

    def end_review(self) -> None:
        self.window = None
        vars(self).pop("work", None)

    def advance(self, model: Model, settings: Settings) -> StructureProposal | None:
        if self.window is None and not self._start(model, settings):
            return None
        self.credit += tuning.SLICE
        try:
            while self.credit > 0:
                self.credit -= next(self.work)
                self.slices += 1
        except StopIteration as end:
            self.end_review()
            proposal: StructureProposal = end.value
            return proposal
        return None

    def _start(self, model: Model, settings: Settings) -> bool:
        end = model.history.end
        slot = min(self.due, key=self.due.__getitem__, default=-1)
        if slot < 0 or self.due[slot] > end or 1 in (settings.beta, settings.epsilon):
            return False
        window = Window(model, slot, settings.epsilon)
        # Where the given spreads hold, births find the values, and reviews seldom have news.
        is_quiet = window.trusts_births and slot not in self.unsettled
        self.last[slot], self.due[slot] = end, self._after(end, 6 if is_quiet else 3)
        self.unexplained[slot] = 0
        least = tuning.FIRST_TRUSTED_REVIEW if window.trusts_births else tuning.FIRST_REVIEW // 2
        if len(window) < least:
            self.due[slot] = self._after(end, 1)
            return False
        self.unsettled.discard(slot)
        self.window, self.slices, self.credit = window, 0, -tuning.SLICE / 2
        return True

    def _bring_forward(self, slot: int, step: int) -> None:
        self.due[slot] = min(self.due[slot], max(step, self.earliest[slot]))

    @staticmethod
    def _after(step: int, intervals: float) -> int:
        """Never so late that a step would leave the history with no review."""
        span = min(step, tuning.HISTORY)
        return step + 1 + min(round(intervals * tuning.REVIEW_GROWTH * span), tuning.HISTORY)


def _readings_behind(model: Model, slot: int) -> int:
    channels = (channel for channel in model.perception.channels if slot in channel.slots)
    return max((channel.group.noise.readings for channel in channels), default=0)
