"""Signs that a model is going wrong, each as a cause with its remedy."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.special import xlogy

from alp_ros.model.densities import Categorical
from alp_ros.model.domain import Domain
from alp_ros.model.names import split_call
from alp_ros.model.sensor import Sensor
from alp_ros.report.relabelling import STRAY, Floats, Integers
from alp_ros.report.run import Flags, Run
from alp_ros.report.text import counted, value_label

_FEWEST = 5  # steps that a fault must show in
_LONG_RUN = 200  # steps, by when a robot has mostly been somewhere twice
_SCATTERED = 0.25  # of the moves
_NEW = 0.4  # of the latest steps; a random walk through a new building has fewer
_OVERRULED = 0.05  # of the labels
_PLAINLY_APART = 8.0  # spreads
_EVIDENCE = 10.0  # nats


def faults(domain: Domain, run: Run) -> list[str]:
    found = []
    for variable in domain.variables.plain if run.steps else ():
        term = domain.variables.term(variable)
        sensors = {name: s for name, s in domain.sensors.items() if s.given == (term,)}
        if variable in domain.sensed:
            found += _multiplying(variable, term.domain, list(sensors), run)
        for name, sensor in sensors.items():
            found += _overruled(variable, name, sensor, run) or _two_levels(variable, name, run)
    return [*found, *_failing_rules(run)]


def _multiplying(variable: str, domain: str, sensors: list[str], run: Run) -> list[str]:
    """A world that is still being explored grows too, but by moves that were never tried."""
    states, start = run.states[variable], run.steps - run.recent
    arrivals = _arrivals(states, run)
    recent = [value for step, value in run.discoveries[domain] if step >= start]
    firsts = dict(zip(*(a.tolist() for a in np.unique(states, return_index=True)), strict=True))
    unforeseen = sum(firsts.get(value) in arrivals for value in recent)
    if _is_scattered(states, arrivals, sensors, run):
        cause = "it is split too finely, since the same move ends at several values close together"
    elif unforeseen >= max(len(recent) / 2, 3):
        cause = (
            f"moves that were tried before have led to {counted(unforeseen, 'new value')} lately"
        )
    elif run.steps >= _LONG_RUN and _is_filling_in(states, sensors, run):
        cause = "many of the latest steps had a new one, where the readings had been before"
    else:
        return []
    remedy = "Give its sensors a wider `new: {sigma: ...}`, or leave out one that never comes back"
    return [f"The values of {variable} keep multiplying: {cause}. {remedy} to the same reading."]


def _is_filling_in(states: Integers, sensors: list[str], run: Run) -> bool:
    """A goal may name a new place among the known ones, so trips to goals do not count."""
    start, is_new = run.steps - run.recent, states == STRAY
    is_new[np.unique(states, return_index=True)[1]] = True
    is_new &= [not split_call(action or "")[1] for action in run.actions]
    is_new[:start] = False
    columns = [run.readings[name] for name in sensors if name in run.readings]
    for column in columns:
        low, high = (f.reduce(column[:start], initial=np.nan) for f in (np.fmin, np.fmax))
        is_new &= (low <= column) & (column <= high)
    return bool(columns) and bool(is_new.sum() > _NEW * run.recent)


def _arrivals(states: Integers, run: Run) -> dict[int, int]:
    """For each move that had led somewhere before: by step, where it had most often led."""
    ends: dict[tuple[int, str], Counter[int]] = defaultdict(Counter)
    found, values = {}, states.tolist()
    for step in np.flatnonzero(run.judged[1:] & (np.diff(states) != 0) & (states[:-1] >= 0)) + 1:
        earlier = ends[values[step - 1], run.actions[step] or ""]
        if earlier:
            found[int(step)] = max(earlier, key=earlier.__getitem__)
        if values[step] >= 0:
            earlier[values[step]] += 1
    return found


def _is_scattered(states: Integers, arrivals: dict[int, int], sensors: list[str], run: Run) -> bool:
    """Whether moves often miss their usual end, by less than they went."""
    columns = [run.readings[name] for name in sensors if name in run.readings]
    late = [(step, end) for step, end in arrivals.items() if 2 * step > run.steps]
    if not columns or len(late) < 4 * _FEWEST:
        return False
    means = np.column_stack([_means(column, states) for column in columns])
    steps, usual = np.array(late).T
    start, end = means[states[steps - 1]], means[states[steps]]
    missed, moved = (np.nansum((other - means[usual]) ** 2, axis=1) for other in (end, start))
    is_near_miss = (states[steps] != usual) & (states[steps] >= 0) & (missed < moved / 2)
    return bool(is_near_miss.mean() > _SCATTERED)


def _means(readings: Floats, states: Integers) -> Floats:
    """By value, as a multiple of the spread of all the readings."""
    kept, size = np.isfinite(readings) & (states >= 0), max(int(states.max()) + 1, -STRAY)
    sums, counts = (np.bincount(states[kept], w, size) for w in (readings[kept], None))
    spread = float(readings[kept].std()) if kept.any() else 0.0
    return np.asarray(sums / np.maximum(counts, 1) / (spread or 1))


def _overruled(variable: str, name: str, sensor: Sensor, run: Run) -> list[str]:
    if name not in run.labels:
        return []
    start, error = run.steps - run.recent, sensor.new.get("error", Categorical.DEFAULT_ERROR)
    read = overruled = 0
    values, labels = run.states[variable][start:].tolist(), run.labels[name][start:]
    for value, label in zip(values, labels, strict=True):
        if label is not None and isinstance(density := sensor.known.get((value,)), Categorical):
            read += 1
            overruled += label not in density.chances
    if overruled < max(_FEWEST, read * max(_OVERRULED, 2 * error)):
        return []
    cause = f"The label {name} is being overruled: {variable} went against it in"
    remedy = "If it is exact, check its `known` labels and lower `delta` and `epsilon`"
    return [
        f"{cause} {overruled / read:.0%} of its latest readings. {remedy}; if not, give `error`."
    ]


def _two_levels(variable: str, name: str, run: Run) -> list[str]:
    """A mixture is no fault in itself, unless the actions or the step before foretell its part."""
    start = max(run.steps // 2, run.frame_since)
    states, actions = run.states[variable][start:], _codes(run.actions[start:])
    if name in run.labels:
        readings = np.where([x is None for x in run.labels[name]], np.nan, _codes(run.labels[name]))
    elif (readings := run.readings.get(name, np.zeros(0))).size == 0:
        return []
    readings, values = readings[start:], run.variables.values(variable)
    for value in values:
        rows = np.flatnonzero((states == value) & np.isfinite(readings))
        if (is_high := _cut(readings[rows], is_label=name in run.labels)) is None:
            continue
        signs = _dependence(is_high, actions[rows]), _dependence(is_high[1:], is_high[:-1] * 1)
        if len(values) == 1 or max(signs) > _EVIDENCE:
            cause = (
                f"Where {variable} = {value_label(variable, value, run.variables)}, {name} reads"
            )
            remedy = "Give each level a value under `known`, or lower `epsilon` and `beta`"
            return [f"{cause} two plain levels, so one value covers two states. {remedy}."]
    return []


def _cut(readings: Floats, *, is_label: bool) -> Flags | None:
    """Which readings are at the upper level, if they lie at two with nothing between."""
    least = max(_FEWEST, round(_OVERRULED * len(readings)))
    if len(readings) < 2 * least:
        return None
    if is_label:
        is_rare: Flags = readings != np.bincount(readings.astype(int)).argmax()
        return (
            is_rare if np.bincount(readings[is_rare].astype(int)).max(initial=0) >= least else None
        )
    ordered = np.sort(readings)
    place = least + int(np.diff(ordered[least - 1 : len(ordered) - least + 1]).argmax())
    low, high = ordered[:place], ordered[place:]
    spread = max(float(np.subtract(*np.percentile(part, [84, 16]))) / 2 for part in (low, high))
    is_plain = np.median(high) - np.median(low) > _PLAINLY_APART * spread and high[0] > low[-1]
    return np.asarray(readings >= high[0]) if is_plain else None


def _dependence(flags: Flags, groups: Integers) -> float:
    """The evidence in nats that the groups differ in how often the flag is set."""
    sizes, hits = np.bincount(groups), np.bincount(groups, flags).astype(float)
    cost = (np.count_nonzero(sizes) - 1) * math.log(len(flags)) / 2
    return _log_likelihood(hits, sizes) - _log_likelihood(hits.sum(), sizes.sum()) - cost


def _log_likelihood(hits: Floats | float, tries: Integers | int) -> float:
    misses, total = tries - hits, np.maximum(tries, 1)
    return float(np.sum(xlogy(hits, hits / total) + xlogy(misses, misses / total)))


def _codes(texts: list[str | None]) -> Integers:
    codes: dict[str | None, int] = {}
    return np.array([codes.setdefault(text, len(codes)) for text in texts], dtype=np.int64)


def _failing_rules(run: Run) -> Iterator[str]:
    """Among the cases that were tried before, so that a new part of the world does not count."""
    before = (run.states[variable][:-1].tolist() for variable in run.variables.plain)
    cases = _codes([repr(case) for case in zip(run.actions[1:], *before, strict=True)])
    is_known = np.ones(len(cases), dtype=bool)
    is_known[np.unique(cases, return_index=True)[1]] = False
    steps = 1 + np.flatnonzero(is_known & run.judged[1:])
    is_wrong, count = ~run.right[steps], 2 * _FEWEST
    while 4 * count <= len(steps):
        is_late, share = np.arange(len(steps)) >= len(steps) - count, is_wrong[-count:].mean()
        usual = is_wrong[:-count].mean()
        if share > usual + _SCATTERED and _dependence(is_wrong, is_late * 1) > _EVIDENCE / 2:
            cause = f"The rules fail on the latest steps: {share:.0%} wrong since step"
            remedy = "The site or a sensor has changed. Find out which, and go on learning"
            yield f"{cause} {steps[-count]:,}, against {usual:.0%} before. {remedy}."
            return
        count *= 2
