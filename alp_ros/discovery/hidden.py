"""Variables that no sensor shows directly.

A *place* takes the values of a known variable. A two-valued sensor says whether the two are
equal, and an action may carry the place along, or set it to where the other is.
A *switch* is set by one action and cleared by another, or toggled by one. It shows only in what
other actions then do.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import NO_ACTION, Actions, Labels, Mask, carried, previous, product
from alp_ros.discovery.naming import times
from alp_ros.discovery.structure import Equality, Reason, Structure, Switch
from alp_ros.discovery.transitions import (
    Track,
    action_scores,
    effects_on,
    fit_effects,
    transition_score,
)


def find_place(structure: Structure, signal: Track) -> None:
    """Replaces a two-valued variable with a place, if that explains its changes better."""
    actions, hosts = structure.actions, _hosts(structure, signal)
    guesses = [(host, signal.labels == near) for host in hosts for near in (0, 1)]
    guesses.sort(key=lambda guess: _contradictions(*guess))
    best_gain, best = tuning.EVIDENCE, None
    for host, is_near in guesses[: 2 * tuning.RIVALS]:
        place, others = _place_of(host, is_near), structure.others(signal, *hosts[host])
        follows = (place.changes > 0) & is_near
        outcomes = np.where(follows, host.size + 1, place.outcomes)
        features = [signal.before, host.changes, *(each.before for each in (host, *others))]
        gain = fit_effects(actions, outcomes, host.size + 2, features).score - np.log(host.size)
        gain -= effects_on(actions, signal, others, [host]).score
        if len(parts := hosts[host]) == 2:
            gain += transition_score(actions, host, others)
            gain -= structure.pair_score(parts[0], parts[1], others)
        if gain > best_gain:
            best_gain, best = gain, (host, place, int(follows.sum()))
    if best is None:
        return
    host, place, moves = best
    if hosts[host][1:]:
        axes = [column for part in hosts[host] for column in structure.showing(part)]
        structure.replace(hosts[host], [host])
        structure.given.update(dict.fromkeys(axes, (host,)))
        reason = Reason("it is one axis of the place that {0} shares", best_gain, (place,))
        structure.reasons.update({column.sensor: reason for column in axes})
    columns = structure.showing(signal)
    structure.replace([signal], [place])
    structure.given.update(dict.fromkeys(columns, (Equality(host, place),)))
    motion = f"it moved to where {{0}} went {times(moves)}" if moves else "it never moved"
    structure.reasons[place] = Reason(f"hidden: a value of {{0}}; {motion}", best_gain, (host,))
    reason = Reason("it tells whether {0} and {1} are equal", best_gain, (host, place))
    structure.reasons.update({column.sensor: reason for column in columns})


def _hosts(structure: Structure, signal: Track) -> dict[Track, tuple[Track, ...]]:
    """Each with the variables that it is made of: one, or two that are the axes of a grid."""
    shown = [each for each in structure.others(signal) if each.size > 1 and structure.showing(each)]
    hosts: dict[Track, tuple[Track, ...]] = {each: (each,) for each in shown}
    free = sorted(filter(structure.is_free, shown), key=lambda v: -(v.changes @ signal.changes))
    for pair in itertools.combinations(free[: 1 + tuning.RIVALS], 2):
        if pair[0].size * pair[1].size <= tuning.MOST_VALUES:
            hosts[Track(product(pair[0].labels, pair[1].labels))] = pair
    return hosts


def _contradictions(host: Track, is_near: Mask) -> float:
    """How often the host is where the place was last seen, and does not see it."""
    there = host.labels == carried(host.labels, is_near)
    return float((there & ~is_near).sum() / max((~is_near).sum(), 1))


def _place_of(host: Track, is_near: Mask) -> Track:
    """It stays where it was seen. Once missed there, it is where it will next be seen."""
    upcoming = carried(host.labels[::-1], is_near[::-1])[::-1].tolist()
    place, places = upcoming[0], []
    for here, near, then in zip(host.labels.tolist(), is_near.tolist(), upcoming, strict=True):
        if near:
            place = here
        elif place == here:
            place = then if then != here else (here + 1) % host.size
        places.append(place)
    return Track(np.array(places, np.int64))


def find_switch(structure: Structure, variable: Track) -> bool:
    """Adds the switch that best explains when the actions change this variable."""
    actions = structure.actions
    effects = effects_on(actions, variable, structure.others(variable))
    best_gain, best = tuning.EVIDENCE, None
    if effects.scores.min() > -2 * tuning.EVIDENCE:
        return False
    for switch, labels in _switches(actions):
        context = effects.context * 2 + previous(labels)
        gains = action_scores(actions, context, variable.outcomes, variable.size + 1)
        gains -= effects.scores
        gains[NO_ACTION] = 0
        # Any memory of past actions helps a little where values look alike; a switch explains.
        gains[gains < -tuning.EXPLAINED * effects.scores] = 0
        if gains.sum() > best_gain:
            best_gain, best = gains.sum(), (switch, Track(labels), actions.names[gains.argmax()])
    if best is None:
        return False
    switch, track, governed = best
    structure.variables.append(track)
    structure.switches[track] = switch
    cause = "{1} toggles it" if switch.sets == switch.clears else "{1} sets it and {2} clears it"
    text = f"hidden: {cause}, and it decides what {{3}} does to {{0}}"
    words = (switch.sets, switch.clears, governed)
    structure.reasons[track] = Reason(text, float(best_gain), (variable,), words)
    return True


def _switches(actions: Actions) -> Iterator[tuple[Switch, Labels]]:
    codes, names = actions.codes, actions.names
    by_use = np.argsort(-np.bincount(codes)[1:], kind="stable") + 1
    trips = actions.trips.names if actions.trips else ()
    common = [code for code in by_use if names[code] not in trips][: tuning.LATCH_ACTIONS]
    for code in common:
        yield Switch(names[code], names[code]), np.cumsum(codes == code) % 2
    for pair in itertools.combinations(sorted(common), 2):
        for sets, clears in (pair, pair[::-1]):
            known = np.isin(codes, pair)
            known[0] = True  # it starts cleared, so each order is a guess at the start
            labels = carried((codes == sets).astype(np.int64), known)
            yield Switch(names[sets], names[clears]), labels
