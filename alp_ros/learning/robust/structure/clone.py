"""Finds states that read alike, which only the way there and the way on tell apart.

An *emission class* is a set of states with one density. Its states are clones, as in a cloned HMM.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.inference.smoother import Smoother
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.structure.fitting import Fit
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.window import Window

_ROWS_FOR_A_CLONE = 20  # fewer could not show where it leads
_MOST_CLONES = 40  # in one emission class
_ROUNDS = 100
_PSEUDOCOUNT = 0.1  # keeps every way open while EM sorts the clones
_DOUBT = 0.1  # the first weight of transitions between clones that their states do not have
_SHARPENING = 3  # last rounds, which count only the likeliest clones so that spare ones empty


def is_called_for(window: Window, labelling: Labelling) -> bool:
    """Whether many states read alike already, or the way into one foretells the way on."""
    if window.depends_on_others or labelling.state_count == 1:
        return False
    class_count = _emission_classes(window, labelling).max() + 1
    if class_count <= tuning.FEW_EMISSION_CLASSES * labelling.state_count:
        return True
    evidence = memory_evidence(window.actions, labelling.states)
    return bool(max(evidence.sum(), evidence.max()) > tuning.SIGNIFICANT)


def propose(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    """Each emission class gets many clones, and EM sorts the rows of that class among them."""
    yield 300 + 0.3 * len(window)
    if not is_called_for(window, labelling):
        return None
    fit, class_of = Fit.of(window, labelling), _emission_classes(window, labelling)
    classes, count = class_of[labelling.states], int(class_of.max()) + 1
    clones = min(min(tuning.CLONES, len(window) // _ROWS_FOR_A_CLONE) // count, _MOST_CLONES)
    if clones <= np.bincount(class_of).max():
        return None
    # The classes are taken as certain, so a step needs only the block between two of them.
    codes = (window.actions * count + np.roll(classes, 1)) * count + classes
    kinds, steps = np.unique(codes, return_inverse=True)
    rows = np.unique(kinds // count, return_inverse=True)[1]
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    members = [np.flatnonzero(class_of == emission_class) for emission_class in range(count)]
    origins = np.array([np.resize(states, clones) for states in members])
    actions, before, after = kinds // count**2, kinds // count % count, kinds % count
    known = fit.counts[actions[:, None, None], origins[before][:, :, None], origins[after][:, None]]
    chooser = np.random.default_rng(len(window) + int(labelling.component_of_row.sum()))
    counts = known + _DOUBT * known.mean(axis=(1, 2), keepdims=True)
    counts *= chooser.exponential(size=known.shape)
    smoother, even = Smoother(steps, clones), np.ones((len(window), clones))
    for left in range(_ROUNDS, 0, -1):
        counts += _PSEUDOCOUNT / clones
        totals = np.add.reduceat(counts.sum(axis=2, keepdims=True), starts)[rows]
        if left > _SHARPENING:
            counts = smoother(even, counts / totals)[1]
        else:
            best = smoother.path(even, counts / totals)
            counts = np.zeros_like(counts)
            np.add.at(counts, (steps[1:], best[:-1], best[1:]), 1)
        yield 800 + len(window) * (0.5 + 0.03 * clones + 0.001 * clones**2)
    old = fit.assigned(window.matrix, fit.odds(window.matrix)[0], origins[classes, best])
    codes = (classes * clones + best) * old.component_count + old.component_of_row
    pairs, components = np.unique(codes, return_inverse=True)
    states = pairs // old.component_count
    return Labelling(components, states, old.inliers, old.outlier_rows).compacted()


def _emission_classes(window: Window, labelling: Labelling) -> Ints:
    """For each state, a number that it shares with the states that read alike."""
    classes = np.arange(labelling.state_count)
    alike = np.argwhere(labelling.union_gains(window.matrix) > 0)
    for one, other in labelling.state_of_component[alike]:
        classes[classes == classes[other]] = classes[one]
    return np.unique(classes, return_inverse=True)[1]


def memory_evidence(actions: Ints, states: Ints) -> Floats:
    """For each state, the evidence that the way into it foretells the way on."""
    size, kinds = int(states.max()) + 1, int(actions.max()) + 1
    if len(states) < 3:
        return np.zeros(size)
    row = states[1:-1] * kinds + actions[2:]
    longer = (states[:-2] * kinds + actions[1:-1]) * size * kinds + row
    first_order = np.zeros((size * kinds, size))
    np.add.at(first_order, (row, states[2:]), 1)
    first_order /= np.maximum(first_order.sum(axis=1, keepdims=True), 1)
    cells, counts = np.unique(longer * size + states[2:], return_counts=True)
    rows, totals = np.unique(longer, return_counts=True)
    chances = first_order[cells // size % (size * kinds), cells % size]
    weights = tuning.TRUST_IN_THE_STATE * chances
    gains = gammaln(counts + weights) - gammaln(weights) - counts * np.log(chances)
    costs = gammaln(totals + tuning.TRUST_IN_THE_STATE) - gammaln(tuning.TRUST_IN_THE_STATE)
    gained = np.bincount(cells // size // kinds % size, gains, size)
    return np.asarray(gained - np.bincount(rows // kinds % size, costs, size))
