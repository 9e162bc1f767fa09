"""One sensed variable's history, laid out as arrays for a review. A row is a step."""

from __future__ import annotations

import copy
import dataclasses
import math

import numpy as np

from alp_ros import limits
from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.group import Group
from alp_ros.learning.robust.history import NO_ACTION
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.rows import Floats, Ints, blanks_as_zero
from alp_ros.learning.robust.structure.action_kinds import ActionKinds
from alp_ros.learning.robust.structure.columns import SensorColumns, blocks_of
from alp_ros.learning.robust.structure.reading_matrix import ReadingMatrix
from alp_ros.learning.robust.structure.selection import select

_RULED_OUT = 1e9  # nats
_OUTDATED = -3  # in place of an action, beside those of `history`


class Window:
    """It holds copies, so the learner goes on while a review reads it."""

    def __init__(self, model: Model, slot: int, epsilon: float) -> None:
        layout, history = model.layout, model.history
        self.slot, self.domain = slot, layout.domain_of[layout.plain[slot]]
        self.first, self.end = history.first, history.end
        values, blocks = model.values[self.domain], blocks_of(model, slot)
        self.values, self.complete, self.pinned, self.trusts_births = select(
            model, slot, values, blocks
        )
        self.confirmed = [value for value in self.values if value in values.confirmed]

        self.steps, self.labels, actions = self._rows(model, self.first)
        self.is_sighting = history.actions.array[self.steps - self.first, 0] >= 0
        """False for a look or a failed action, which may have found the robot on its way."""
        self.depends_on_others = model.dynamics.depends_on_others(slot)
        """Whether other variables decide where it goes. Then it has no hidden state of its own."""
        self.kinds = ActionKinds(actions)
        if self.depends_on_others:  # else the actions may differ in states that are yet to be found
            self.kinds.tie(actions, np.searchsorted(self.values, self.labels))
        self.actions, self.action_count = self.kinds.of(actions), len(self.kinds)

        self.columns = SensorColumns(model, slot, blocks)
        self.gain = self.columns.gain
        """By column, the gain with which its drift is tracked."""
        self._shortfalls = self.columns.shortfalls(model, self.steps - self.first)
        self.has_goals = not np.isnan(self._shortfalls).all()
        channels = model.perception.channels
        self.covariances = {
            block.channel: covariance
            for block in self.columns.correlatable
            if (covariance := channels[block.channel].group.noise.covariance) is not None
            if len(covariance) == len(block) and not self.has_goals
        }
        """By channel, for those whose sensors err together."""
        self.take_readings(self.columns.matrix(model, self.steps - self.first))
        self.component_of_row = self._components(model)
        """Among the components of the row's value."""

        is_configured = self.columns.has_configured_density
        if values.configured - values.pinned:  # then the densities were learned, and not given
            is_configured = is_configured & self.full_matrix.has_configured_sigma
        self.expects_mixtures = not is_configured.all()
        """A configured spread or density says that a value is one cluster."""
        self._first_mixture_cost = (
            tuning.MIXTURE_COST if self.expects_mixtures else tuning.UNEXPECTED_MIXTURE_COST
        )
        if any(self.domain in own.values() for own in model.dynamics.prior.parameters.values()):
            self._first_mixture_cost = _RULED_OUT  # a goal is one spot, however alike two are used
        # The prior on the number of values is a power law, so a large world grows more readily.
        self.value_cost = tuning.VALUE_COST / (len(values.confirmed) + 2)
        self.value_cost += math.log(max(epsilon, 1e-3) / (1 - epsilon))

    def __len__(self) -> int:
        return len(self.steps)

    def mixture_cost(self, extra: int) -> float:
        """The log prior odds against so many components beyond one for each state."""
        return extra and self._first_mixture_cost + (extra - 1) * tuning.MIXTURE_COST

    def take_readings(self, full_matrix: ReadingMatrix) -> None:
        """Densities are fitted to `full_matrix`, and values are searched for in `matrix`."""
        searched = self.columns.searched
        self.full_matrix, self.matrix = full_matrix, full_matrix.columns(searched)
        if self.has_goals:
            self.matrix = _as_goals(self.matrix, self._shortfalls[:, searched], self.labels)
        for block in self.columns.correlatable:
            if (covariance := self.covariances.get(block.channel)) is not None:
                self.matrix = self.matrix.decorrelated(block.holds(searched), covariance)

    def with_covariances(self, covariances: dict[int, Floats]) -> Window:
        other = copy.copy(self)
        other.covariances = covariances
        other.take_readings(self.full_matrix)
        return other

    def tail(self, model: Model) -> Window:
        """The steps that have been settled since, in the same columns."""
        tail = copy.copy(self)
        tail.steps, tail.labels, actions = self._rows(model, self.end)
        tail.actions = self.kinds.of(actions)
        matrix = self.columns.matrix(model, tail.steps - model.history.first)
        tail._shortfalls = self.columns.shortfalls(model, tail.steps - model.history.first)
        matrix.readings -= self.columns.offset
        matrix.readings[:, self.gain == 1] = np.nan
        tail.take_readings(matrix)
        return tail

    def _rows(self, model: Model, first: int) -> tuple[Ints, Ints, Ints]:
        """The steps from `first` on that had a value under review, those values, and the actions.

        An action counts as another one under each condition that its rules tell apart.
        """
        history, start = model.history, first - model.history.first
        labels = history.states.array[start:, self.slot]
        rows = np.flatnonzero(np.isin(labels, self.values))
        steps, actions = first + rows, history.actions.array[start:, 0][rows]
        conditions = model.dynamics.conditions(self.slot, steps)
        actions = np.where(actions < 0, actions, actions + limits.ACTIONS * conditions)
        actions[np.diff(rows, prepend=-1) != 1] = NO_ACTION
        # Else a place would seem to be two that look alike: before a door shut, and after.
        actions[np.isin(steps, model.dynamics.outdated(self.slot))] = _OUTDATED
        return steps, labels[rows], actions

    def _components(self, model: Model) -> Ints:
        components, searched = np.zeros(len(self), dtype=np.int64), self.columns.searched
        readings = (self.full_matrix.readings - self.columns.offset)[:, searched]
        for block in reversed(self.columns.blocks):
            group, own = model.perception.channels[block.channel].group, block.holds(searched)
            for value in self.values:
                if len(members := group.members.get(block.key(value), [])) > 1:
                    rows, elements = self.labels == value, searched[own] - block.start
                    components[rows] = _nearest(group, members, readings[rows][:, own], elements)
        return components


def _as_goals(matrix: ReadingMatrix, shortfalls: Floats, labels: Ints) -> ReadingMatrix:
    """A visit that began with a goal reads as that goal, once.

    Else the sides from which the robot arrives, and on which it stops short, would be places.
    A plain jump ends that for its own column alone, as a lift's ride does for the height.
    """
    jumps = blanks_as_zero(np.diff(matrix.readings, axis=0, prepend=np.nan))
    has_jumped = jumps**2 > 2 * tuning.BACKGROUND_SPREADS**2 * matrix.least
    has_left = (np.diff(labels, prepend=-1) != 0) & ~has_jumped.any(axis=1)
    goals, rows = matrix.readings + shortfalls, np.arange(len(labels))[:, None]
    is_start = ~np.isnan(goals) | has_jumped | has_left[:, None]
    goals = np.take_along_axis(goals, np.maximum.accumulate(rows * is_start), axis=0)
    has_goal = ~np.isnan(goals)
    return dataclasses.replace(
        matrix,
        readings=np.where(has_goal, goals, matrix.readings),
        is_fresh=np.where(has_goal, is_start, matrix.is_fresh),
        is_usual=has_goal | matrix.is_usual,
    )


def _nearest(group: Group, members: list[int], readings: Floats, elements: Ints) -> Ints:
    which = np.ix_(np.array(members), elements)
    deviation = readings[:, None] - group.moments.mean[which]
    fit = group.log_peak[which] - deviation * deviation * group.half_precision[which]
    return np.asarray(np.argmax(np.nansum(fit, axis=2), axis=1))
