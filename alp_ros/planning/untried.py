"""The steps of a plan that rest on no try of their own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from alp_ros.learning.surprise import differing
from alp_ros.model.domain import Domain
from alp_ros.model.outcomes import combined
from alp_ros.model.variables import State
from alp_ros.planning.search import intended_state


def untried_steps(
    domain: Domain, plan: Sequence[str], tries: Iterable[tuple[State, str]] | None
) -> list[int]:
    """Their places in the plan, which starts from the domain's initial state.

    `tries` has each action that was carried out, after the state before it. With none, only a
    rule's or a row's own count can tell, and a general rule passes for tried wherever it applies.
    """
    state, uncounted, starts = domain.initial, set(), dict[str, list[tuple[int, State]]]()
    for place, action in enumerate(plan):
        after = intended_state(domain, state, action)
        changing = (
            d for d in domain.draws(action, state) if any(n for _, n in combined(state, [d]))
        )
        if not all(draw.fact.held for draw in changing):
            uncounted.add(place)
        start = {v: state[v] for v in differing(state, after) if v in domain.variables.plain}
        starts.setdefault(action, []).append((place, start))
        state = after
    if tries is None:
        return sorted(uncounted)
    for before, action in tries:
        if waiting := starts.get(action):
            waiting[:] = [pair for pair in waiting if not pair[1].items() <= before.items()]
            if not any(starts.values()):
                break
    return sorted(place for waiting in starts.values() for place, _ in waiting)
