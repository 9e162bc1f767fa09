"""Why one step got its state."""

from __future__ import annotations

from collections.abc import Sequence

from alp_ros.model.domain import Domain
from alp_ros.model.observation import Reading
from alp_ros.model.variables import State, Variables
from alp_ros.report.text import aligned, density_text, key_text, paragraphs, state_text
from alp_ros.store import Record

_MOST_RIVALS = 8


def explain(
    record: Record,
    before: State,
    rivals: Sequence[tuple[State, float]],
    domain: Domain,
    names: Variables,
) -> str:
    """The domain is as it stood after the step, and the names are today's."""
    step = record.step
    course = [["before", state_text(before, names)]]
    if step.predicted is not None:
        course.append(["predicted", state_text(step.predicted, names)])
    course.append(["answered", state_text(step.state, names)])
    course.append(["confidence", ", ".join(f"{v} {c:.1%}" for v, c in step.confidence.items())])
    chances = [[_chance_text(chance), state_text(s, names)] for s, chance in rivals[:_MOST_RIVALS]]
    return paragraphs(
        {
            _title(record): aligned(course),
            "Readings, and what the answer makes likely": aligned(
                [_reading_row(name, record, domain, names) for name in domain.sensors]
            ),
            "Rivals, with their chances": aligned(chances),
            "Events": [event.text for event in step.events],
        }
    )


def _chance_text(chance: float) -> str:
    return f"{chance:7.2%}" if chance >= 1e-4 else f"{chance:7.0e}"


def _title(record: Record) -> str:
    action = record.observation.action
    what = "a first look" if action is None else f"after {action}"
    failure = ", which failed" if record.observation.failed else ""
    time = "" if record.time is None else f", at {record.time:.3f} s"
    return f"Step {record.step.number}: {what}{failure}{time}"


def _reading_row(name: str, record: Record, domain: Domain, names: Variables) -> list[str]:
    sensor = domain.sensors[name]
    key = sensor.key(record.step.state)
    if key is None:
        likely = "it hangs on a value that is not known"
    elif key in sensor.known:
        likely = f"{density_text(sensor.known[key])} where {key_text(sensor, key, names)}"
    else:
        likely = f"no confirmed density yet where {key_text(sensor, key, names)}"
    return [name, _reading_text(record.observation.readings.get(name)), likely]


def _reading_text(reading: Reading | None) -> str:
    if reading is None:
        return "missing"
    return f"{reading:.6g}" if isinstance(reading, float) else str(reading)
