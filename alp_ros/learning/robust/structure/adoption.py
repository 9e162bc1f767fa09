"""Gives a review's states the ids of the values that they overlap, and installs their densities."""

from __future__ import annotations

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.emissions.warps import LABEL_SPACING
from alp_ros.learning.robust.inference.smoother import Smoother
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.structure.columns import Block
from alp_ros.learning.robust.structure.fitting import Fit
from alp_ros.learning.robust.structure.review import StructureProposal
from alp_ros.learning.robust.values import UNKNOWN

_LEAD_IN = 24  # rows of the window from which the belief at its end is filtered


class Adoption:
    def __init__(self, model: Model, proposal: StructureProposal) -> None:
        self.model, self.proposal = model, proposal
        window, labelling = proposal.window, proposal.labelling
        values = model.values[window.domain]
        overlap = np.zeros((len(window.values), labelling.state_count))
        own = np.searchsorted(window.values, window.labels)
        np.add.at(overlap, (own, labelling.states), ~labelling.outlier_rows)
        self.ids = self._matched(overlap)
        """By state."""
        sightings = np.bincount(labelling.states, ~labelling.outlier_rows & window.is_sighting)
        for state in np.flatnonzero(sightings >= tuning.SIGHTINGS):
            if self.ids[state] not in values.confirmed and (spare := values.spare()) is not None:
                self.ids[state] = spare
        is_new = self.ids == UNKNOWN
        self.ids[is_new] = [values.add(window.end) for _ in range(is_new.sum())]
        for value, count in zip(self.ids.tolist(), sightings.tolist(), strict=True):
            values.credit(value, round(count))
        outliers = np.bincount(own, labelling.outlier_rows)
        self.replacements = {
            value: int(self.ids[np.argmax(row)]) if row.sum() > outliers[place] else UNKNOWN
            for place, (value, row) in enumerate(zip(window.values, overlap, strict=True))
            if value not in self.ids and value not in values.pinned and value in values
        }
        merged_into = {new for old, new in self.replacements.items() if old in values.confirmed}
        staying = values.confirmed - self.replacements.keys()
        sources = np.array(window.values)[np.argmax(overlap, axis=0)].tolist()
        self.confirmable = {
            value: source if source in staying else UNKNOWN
            for value, source, count in zip(self.ids.tolist(), sources, sightings, strict=True)
            if count >= tuning.SIGHTINGS or value in merged_into
        }
        """The values that the score bears out, each with the one that it was split from."""
        self.is_worthwhile = bool(
            set(self.ids) != set(window.values) or proposal.gain > tuning.SIGNIFICANT
        )
        for channel, dimensions in proposal.dimensions.items():
            group = model.perception.channels[channel].group
            group.noise.dimensions, group.next_refresh = dimensions, 0

    def apply(self) -> tuple[Relabelling, dict[int, float]]:
        """Gives the relabelling, and the belief at the last step if that was under review."""
        window, history = self.proposal.window, self.model.history
        for block in window.columns.blocks:
            self._install(block)
        old = history.states.array[window.first - history.first :, window.slot].copy()
        new = Relabelling(window.domain, self.replacements).replaced(old)
        new[window.steps - window.first] = self.ids[self.proposal.labelling.states]
        steps, posterior = self._decoded_tail()
        new[steps - window.first] = self.ids[np.argmax(posterior, axis=1)]
        belief = {}
        if steps[-1] == history.end - 1:
            pairs = zip(self.ids.tolist(), posterior[-1].tolist(), strict=True)
            belief = {value: chance for value, chance in pairs if chance > tuning.PRUNING_RATIO}
        decoded = window.slot, window.first, old, new
        return Relabelling(window.domain, self.replacements, *decoded), belief

    def _matched(self, overlap: Floats) -> Ints:
        """The user's values choose first, and then the confirmed ones."""
        window, values = self.proposal.window, self.model.values[self.proposal.window.domain]
        ids = np.full(overlap.shape[1], UNKNOWN)
        tiers = values.pinned, values.configured, values.confirmed, values
        ranks = [sum(v in held for held in tiers) * (v in values) for v in window.values]
        is_main = 2 * overlap >= overlap.max(axis=1, keepdims=True)
        claims = (overlap + len(window) * is_main * np.array(ranks)[:, None]) * (overlap > 0)
        claims[np.array(ranks) == 0] = 0
        while claims.any():
            place, state = np.unravel_index(np.argmax(claims), claims.shape)
            ids[state] = window.values[place]
            claims[place], claims[:, state] = 0, 0
        return ids

    def _decoded_tail(self) -> tuple[Ints, Floats]:
        window = self.proposal.window
        fit, tail = Fit.of(window, self.proposal.labelling), window.tail(self.model)
        lead_in = (
            np.eye(len(self.ids))[self.proposal.labelling.states[-_LEAD_IN]]
            if len(window) > _LEAD_IN
            else 1
        )
        odds = np.vstack(
            [fit.odds(window.matrix.rows(slice(-_LEAD_IN, None)))[1], fit.odds(tail.matrix)[1]]
        )
        odds[0] *= lead_in + tuning.PRUNING_RATIO
        actions = np.concatenate([window.actions[-_LEAD_IN:], tail.actions])
        smoother, transitions = Smoother(actions, len(self.ids)), fit.transitions
        for _ in range(3):
            posterior, _ = smoother(odds, transitions)
        return np.concatenate([window.steps[-_LEAD_IN:], tail.steps]), posterior

    def _install(self, block: Block) -> None:
        window, labelling = self.proposal.window, self.proposal.labelling
        group = self.model.perception.channels[block.channel].group
        own = slice(block.start, block.stop)
        count, mean, scatter = (part[:, own] for part in self.proposal.moments)
        is_label = window.columns.is_label[own]
        mean = np.where(is_label, np.round(mean / LABEL_SPACING) * LABEL_SPACING, mean)
        is_read = count.any(axis=1)
        extra = ((0, 0), (0, group.elements.width - count.shape[1]))
        moments = Moments(*(np.pad(p[is_read], extra) for p in (count, mean, scatter * ~is_label)))
        keys = list(map(block.key, self.ids[labelling.state_of_component[is_read]].tolist()))
        group.remove(set(keys))
        group.add(keys, moments, moments.count.max(axis=1))
        group.touched.update(keys)
        noise = group.noise
        noise.covariance = None if extra[1][1] else window.covariances.get(block.channel)
        noise.gain = np.pad(window.gain[own], extra[1])
        noise.drifts = bool(noise.gain.any() or noise.offset.any())
        noise.readings, noise.outliers = len(window), int(labelling.outlier_rows.sum())
        searched = block.holds(window.columns.searched)
        is_false = window.matrix.is_fresh & ~labelling.inliers & ~labelling.outlier_rows[:, None]
        noise.false_elements = float(is_false[:, searched].sum() / searched.sum())
        group.refresh()
