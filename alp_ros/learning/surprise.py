"""Where a step did not go as the published rules foretold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from alp_ros.learning.step import Event
from alp_ros.model.outcomes import Draw, combined
from alp_ros.model.spelling import Speller
from alp_ros.model.variables import State, Variables

_USUAL = 0.2  # an outcome that the rules give this chance is no surprise


def differing(one: State, other: State) -> list[str]:
    """The variables that are known in both states, and have another value in each."""
    if one == other:
        return []
    return [
        name
        for name, value in one.items()
        if other.get(name) not in (None, value) and value is not None
    ]


def surprises(
    action: str | None,
    before: State,
    draws: Sequence[Draw],
    predicted: State,
    after: State,
    variables: Variables,
) -> Iterator[Event]:
    wrong = [name for name in differing(predicted, after) if name in variables.domain_of]
    outcomes = combined(before, draws) if wrong else []
    for name in wrong:
        value, expected, domain = after[name], predicted[name], variables.domain_of[name]
        assert value is not None and expected is not None
        if sum(p for p, new in outcomes if new.get(name, before.get(name)) == value) < _USUAL:
            found, foreseen = (Speller(variables).value(domain, v) for v in (value, expected))
            text = f"after {action}, {name} is {found}, not {foreseen}"
            yield Event("surprise", text, name, value, expected)
