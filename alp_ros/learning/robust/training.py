"""What a settled step teaches the densities and the rules."""

from __future__ import annotations

from collections.abc import Iterator

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Channel
from alp_ros.learning.robust.history import FAILED, NO_ACTION
from alp_ros.learning.robust.inference.tracker import Record, SensedGoal, Settled
from alp_ros.learning.robust.layout import Fact, Ids
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.quantities.action import Aftermath
from alp_ros.learning.robust.quantities.measures import Outset
from alp_ros.learning.robust.transitions.dynamics import Transition
from alp_ros.learning.robust.values import UNKNOWN


def arguments_of(model: Model, record: Record, after: Ids) -> Ids:
    """Where nothing gave an argument, a goal that succeeded is taken to be where it ended."""
    if UNKNOWN not in record.arguments or record.action is None or record.failed:
        return record.arguments
    slots = map(model.layout.tracked, model.dynamics.model(record.action).parameters.values())
    pairs = zip(record.arguments, slots, strict=True)
    return tuple([v if v != UNKNOWN or slot is None else after[slot] for v, slot in pairs])


def train_rules(
    model: Model, settled: Settled, alpha: float
) -> list[tuple[Transition, int | Fact, int]]:
    """Gives each variable whose expected value changed, with the value now expected."""
    record, previous = settled.record, settled.previous
    arguments = arguments_of(model, record, settled.after)
    record.met = frozenset(_met(record, settled.after))
    record.noisy = _noisy_odds(model, record, settled.after)
    if record.action is None or (record.failed and not record.aborted) or UNKNOWN in arguments:
        return []
    unwitnessed, facts = set(_unwitnessed(model, settled)), previous.facts
    if unwitnessed:  # what turns up unforeseen may have been there before
        facts = {fact: value for fact, value in facts.items() if fact not in unwitnessed}
    transition = Transition(
        record.step,
        record.action,
        arguments,
        settled.before,
        settled.after,
        facts,
        record.facts,
        (record.read & previous.read) - unwitnessed,
        {v: (previous.noisy[v], odds) for v, odds in record.noisy.items() if v in previous.noisy},
        Outset(previous.levels, model.ruler.distance, settled.after, record.seconds),
        Aftermath(record.changes, record.levels.tally),
        record.truths,
    )
    if record.aborted:  # it did not work, and where the robot was stopped is no effect of it
        transition = transition._replace(
            after=settled.before, facts_after=facts, read=previous.read
        )
    if record.seconds is not None:
        action = model.dynamics.model(record.action)
        microseconds = round(min(record.seconds, 1e12) * 1e6)
        subjects = settled.before + arguments
        context = action.main.context(subjects, previous.facts, settled.after)
        action.timed.add_recent(record.step, microseconds, (*context, *settled.after))
    transition = transition._replace(is_doubtful=True) if record.may_be_outage else transition
    revised = model.dynamics.learn(transition, alpha) if alpha < 1 else []
    return [(transition, variable, value) for variable, value in revised]


def _noisy_odds(model: Model, record: Record, state: Ids) -> dict[int | Fact, float]:
    found: dict[int | Fact, float] = {}
    for item in record.evidence if model.perception.noisy else ():
        if item.channel.is_noisy:
            term = item.channel.parents[0][0]
            if term.name in model.perception.noisy:
                where = (
                    term.fact(state + item.arguments, record.facts) if term.family else term.slot
                )
                found[where] = found.get(where, 1.0) * item.odds((1,)) / item.odds((0,))
    return found


def _met(record: Record, state: Ids) -> Iterator[int | Fact]:
    for item in record.evidence:
        subjects = state + item.arguments
        for left, right in item.channel.parents:
            if right and left.value(subjects, record.facts) == right.value(subjects, record.facts):
                for term in (left, right):
                    yield term.fact(subjects, record.facts) if term.family else term.slot


def _unwitnessed(model: Model, settled: Settled) -> Iterator[int | Fact]:
    """A hidden variable's change out of sight is only a belief, and must not teach itself."""
    layout, record, previous = model.layout, settled.record, settled.previous
    for slot, name in enumerate(layout.plain):
        if settled.before[slot] != settled.after[slot] and name not in layout.sensed:
            yield from {slot} - (record.met & previous.met)
    for fact, value in record.facts.items():
        if fact[0] not in layout.sensed and value != previous.facts.get(fact):
            yield from {fact} - (record.met & previous.met)


def train_densities(settled: Settled) -> list[Channel]:
    """Gives the channels whose readings were outliers.

    Of many objects under one key, a few stand for all. A reading that repeats is one draw.
    A noisy sensor's densities stay as configured, since misread facts would pull them apart.
    """
    record, trained, outliers = settled.record, dict[object, int](), list[Channel]()
    if record.failed:
        return outliers
    start = record.step % max(len(record.evidence), 1)
    for item in record.evidence[start:] + record.evidence[:start]:
        channel = item.channel
        key = channel.key(settled.after + item.arguments, record.facts)
        if key in channel.group.members and key not in item.seeded and not channel.is_noisy:
            count = trained[channel, key] = trained.get((channel, key), 0) + 1
            is_drawn = count <= tuning.SAMPLED_BYSTANDERS and not item.measurement.is_repeat
            if is_drawn and not item.train(key):
                outliers.append(channel)
    return outliers


def add_to_history(model: Model, settled: Settled) -> None:
    record, channels = settled.record, model.perception.channels
    if record.action is None:
        action = NO_ACTION
    else:
        action = model.dynamics.actions.index(record.action)
        action = FAILED if record.failed or settled.previous.was_moved else action
    readings = {
        channels.index(item.channel): item.measurement.raw
        for item in record.evidence
        if item.channel.is_plain
    }
    goals = {
        channels.index(item.channel): item.channel.group.padded(item.measurement)
        for _, _, goal in _reached(model, settled)
        for item in goal.evidence
        if item.channel.is_plain
    }
    model.history.add(action, settled.after, readings, goals)


def remember_goals(model: Model, settled: Settled) -> None:
    for domain, value, goal in _reached(model, settled):
        model.goals[domain].arrived(value, goal.readings)


def _reached(model: Model, settled: Settled) -> Iterator[tuple[str, int, SensedGoal]]:
    """The goals at which the step ended, each after its domain and its value."""
    record = settled.record
    for place, goal in record.goals.items() if not record.failed else ():
        domain, value = model.dynamics.with_domains(record.action, record.arguments)[place]
        if (slot := model.layout.tracked(domain)) is not None and settled.after[slot] == value >= 0:
            yield domain, value, goal
