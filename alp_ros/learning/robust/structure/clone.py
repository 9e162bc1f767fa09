"""Looks for states that read alike, which only the way there and the way on tell apart."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.inference.smoother import Smoother
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.structure.fitting import Fit, refined
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.window import Window

_ROWS_FOR_A_CLONE = 20  # fewer could not show where it leads
_MOST_CLONES = 40  # of one look
_ROUNDS = 100
_PSEUDOCOUNT = 0.1  # keeps every way open while EM sorts the clones
_LENT = 0.3  # a lent component's first share of its state
_SHARING_ROUNDS = 8
_SHARPNESS = 4  # a power of the counts, so that the usual moves decide where EM starts
_SHARPENING = 3  # last rounds, which count only the likeliest clones so that spare ones empty


def is_called_for(window: Window, labelling: Labelling) -> bool:
    """Whether many states read alike already, or the way into one foretells the way on."""
    if window.depends_on_others or labelling.state_count == 1:
        return False
    if (
        _emission_classes(window, labelling).max() + 1
        <= tuning.FEW_EMISSION_CLASSES * labelling.state_count
    ):
        return True
    evidence = memory_evidence(window.actions, labelling.states)
    return bool(max(evidence.sum(), evidence.max()) > tuning.SIGNIFICANT)


def propose_afresh(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    """Look-alikes that were told apart wrongly can be a trap, so this starts from the looks."""
    if _emission_classes(window, labelling).max() + 1 == labelling.state_count:
        return None
    return (yield from propose(window, labelling, doubt=1e3))


def propose(window: Window, labelling: Labelling, doubt: float = 0.1) -> Work[Labelling | None]:
    """Each look gets many clones, and EM sorts the rows of that look among them.

    `doubt` is the weight at the start of the ways between clones that their states do not have.
    """
    yield 300 + 0.3 * len(window)
    if not is_called_for(window, labelling):
        return None
    fit, class_of = Fit.of(window, labelling), _emission_classes(window, labelling)
    classes, count = class_of[labelling.states], int(class_of.max()) + 1
    clones = min(min(tuning.CLONES, len(window) // _ROWS_FOR_A_CLONE) // count, _MOST_CLONES)
    if clones <= np.bincount(class_of).max():
        return None
    # The looks are taken as certain, so a step needs only the block between two looks' clones.
    codes = (window.actions * count + np.roll(classes, 1)) * count + classes
    kinds, steps = np.unique(codes, return_inverse=True)
    rows = np.unique(kinds // count, return_inverse=True)[1]
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    members = [np.flatnonzero(class_of == emission_class) for emission_class in range(count)]
    origins = np.array([np.resize(states, clones) for states in members])
    actions, before, after = kinds // count**2, kinds // count % count, kinds % count
    known = fit.counts[actions[:, None, None], origins[before][:, :, None], origins[after][:, None]]
    chooser = np.random.default_rng(len(window) + int(labelling.component_of_row.sum()))
    counts = (known + doubt * known.mean(axis=(1, 2), keepdims=True)) * chooser.exponential(
        size=known.shape
    )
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
    states = origins[classes, best]
    components, inliers, outlier_rows = fit.judged(
        window.matrix, fit.odds(window.matrix)[0], states
    )
    pairs, components = np.unique(
        (classes * clones + best) * len(fit.state_of_component) + components, return_inverse=True
    )
    return Labelling.of(components, pairs // len(fit.state_of_component), inliers, outlier_rows)


def propose_sharing(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    """Lends each state the components that it lacks, since states with mixtures may share some.

    Else a reading of a missing one can only be put down to a stray move into another state.
    """
    count, size = labelling.state_count, len(labelling.state_of_component)
    if count == 1 or count * size > tuning.CLONES or window.has_configured_sigma.all():
        return None
    fit = Fit.of(window, labelling)
    is_alike = labelling.union_gains(window.matrix) > 0
    is_own = fit.state_of_component == np.arange(count)[:, None]
    is_first = ~np.tril(is_alike).any(axis=1)
    state_of_component, components = np.nonzero(is_own | (is_first & ~(is_own @ is_alike)))
    lent = _LENT * np.bincount(fit.state_of_component, fit.sizes)[state_of_component]
    sizes = np.where(is_own[state_of_component, components], fit.sizes[components], lent)
    shared = Fit(
        fit.moments.take(components),
        sizes,
        state_of_component,
        fit.counts**_SHARPNESS,
        fit.outlier_rate,
    )
    return (yield from refined(window, labelling, _SHARING_ROUNDS, shared))


def _emission_classes(window: Window, labelling: Labelling) -> Ints:
    """For each state, a number that it shares with the states that read alike."""
    classes = np.arange(labelling.state_count)
    for one, other in labelling.state_of_component[
        np.argwhere(labelling.union_gains(window.matrix) > 0)
    ]:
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
