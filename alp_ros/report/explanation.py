"""Why one step got its state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from alp_ros.model.arithmetic import Estimate
from alp_ros.model.domain import Domain
from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Scope, State
from alp_ros.model.variables import Variables
from alp_ros.report.evidence import seconds_text
from alp_ros.report.numbers import estimated, number_text
from alp_ros.report.text import aligned, counted, density_text, key_text, paragraphs, state_text
from alp_ros.report.tracks import SPREADS
from alp_ros.store import Record

_MOST_RIVALS = 8
_MOST_MEMBERS = 12  # of the families of variables, or of one family of sensors
_SURE = 0.99


def explain(
    record: Record,
    before: State,
    rivals: Sequence[tuple[State, float]],
    domain: Domain,
    names: Variables,
) -> str:
    """The domain is as it stood after the step, and the names are today's."""
    step = record.step
    rivals = rivals[:_MOST_RIVALS]
    shown = _relevant(record, [before, step.predicted or {}, *(s for s, _ in rivals)], names)

    def text(state: State, among: Sequence[str] = shown) -> str:
        return state_text({v: state[v] for v in among if v in state}, names)

    course = [["before", text(before)]]
    if step.predicted is not None:
        course.append(["predicted", text(estimated(step.predicted, step.predicted_spread))])
    course.append(["answered", text(estimated(step.state, step.spread))])
    finite = [variable for variable in shown if names.domain_of_name(variable)]
    sureness = (f"{v} {step.confidence[v]:.1%}" for v in finite if v in step.confidence)
    course.append(["confidence", ", ".join(sureness)])
    if hidden := len(step.state) - len(shown):
        course.append(["not shown", counted(hidden, "variable")])
    chances = [[_chance_text(chance), text(state, finite)] for state, chance in rivals]
    return paragraphs(
        {
            _title(record): aligned(course),
            "Readings, and what the answer makes likely": aligned(
                list(_reading_rows(record, shown, domain, names))
            ),
            "Rivals, with their chances": aligned(chances),
            "Events": [event.text for event in step.events],
        }
    )


def _relevant(record: Record, others: Sequence[State], variables: Variables) -> list[str]:
    """Every plain variable. Of many objects, those that are in dispute, acted on or in doubt."""
    step, objects = record.step, set(split_call(record.step.action or "")[1])

    def interest(variable: str) -> tuple[bool, ...]:
        value = step.state[variable]
        others_say = {state.get(variable, value) for state in others} - {value}
        if (spread := step.spread.get(variable)) is not None:
            gap = SPREADS * math.hypot(spread, step.predicted_spread.get(variable, 0.0))
            others_say = {n for n in others_say if n is None or abs(n - value) > gap}
        return (
            bool(others_say),
            not objects.isdisjoint(split_call(variable)[1]),
            step.confidence.get(variable, 1) < _SURE,
        )

    members = [variable for variable in step.state if not variables.declares(variable)]
    if len(members) > _MOST_MEMBERS:
        members = sorted((v for v in members if any(interest(v))), key=interest, reverse=True)
    return [v for v in step.state if variables.declares(v) or v in members[:_MOST_MEMBERS]]


def _chance_text(chance: float) -> str:
    return f"{chance:7.2%}" if chance >= 1e-4 else f"{chance:7.0e}"


def _title(record: Record) -> str:
    seen = record.observation
    if seen.action is None:  # here `failed` only says that the run goes on
        what = "another look" if seen.failed else "a first look"
    else:
        length = "" if seen.seconds is None else f" ({seconds_text(seen.seconds)} s)"
        failure = ", which was aborted" if seen.aborted else ", which failed" if seen.failed else ""
        what = f"after {record.step.action or seen.action}{length}{failure}"
    time = "" if record.time is None else f", at {record.time:.3f} s"
    return f"Step {record.step.number}: {what}{time}"


def _reading_rows(
    record: Record, shown: Sequence[str], domain: Domain, names: Variables
) -> Iterator[list[str]]:
    readings, variables = dict(record.observation.readings), domain.variables
    objects = {argument for variable in shown for argument in split_call(variable)[1]}
    for head, sensor in domain.sensors.items():
        members = [n for n in readings if split_call(n)[0] == head] if sensor.parameters else [head]
        members.sort(key=lambda name: not objects.issuperset(split_call(name)[1]))
        for rank, name in enumerate(members):
            reading = readings.pop(name, None)
            if rank < _MOST_MEMBERS:
                pairs = zip(sensor.parameters.items(), split_call(name)[1], strict=False)
                arguments = {p: variables.value_of(kind, text) for (p, kind), text in pairs}
                scope = variables.scope(record.step.state, arguments)
                yield [name, _reading_text(reading), _likely(sensor, scope, names)]
        if len(members) > _MOST_MEMBERS:
            yield [head, "", f"{len(members) - _MOST_MEMBERS:,} more readings are not shown"]
    for name, reading in readings.items():
        yield [name, _reading_text(reading), "it gives an argument of the action"]


def _likely(sensor: Sensor, scope: Scope, names: Variables) -> str:
    if sensor.number:
        if (number := sensor.number.evaluate(scope)) is None:
            return "it reads a number that is not known"
        return f"{number_text(Estimate(number, sensor.new.get('sigma', 0.0)))}, the number itself"
    key = sensor.key(scope)
    if key is None:
        return "it hangs on a value that is not known"
    if key in sensor.known:
        return f"{density_text(sensor.known[key])} where {key_text(sensor, key, names)}"
    return f"no confirmed density yet where {key_text(sensor, key, names)}"


def _reading_text(reading: Reading | None) -> str:
    if reading is None:
        return "missing"
    if isinstance(reading, tuple | list):
        present = [number for number in reading if math.isfinite(number)]
        span = f", from {min(present):.3g} to {max(present):.3g}" if present else ""
        return f"{len(present):,} of {counted(len(reading), 'element')}{span}"
    return f"{reading:.6g}" if isinstance(reading, float) else str(reading)
