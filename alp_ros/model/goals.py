"""Where to send the robot, for an action whose argument is a place."""

from __future__ import annotations

from alp_ros.model.distances import typical
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Reading
from alp_ros.model.variables import State


def goal_for(domain: Domain, values: str, value: int, state: State) -> dict[str, Reading]:
    """The goal that is remembered for a value of the domain `values`.

    What that leaves out is filled in with the readings that are expected there.
    """
    goal = {}
    for name, sensor in domain.sensors.items():
        terms = [term for term in sensor.terms if term.domain == values]
        if len(terms) == 1 and not (sensor.parameters or terms[0].children):
            key = sensor.key(domain.variables.scope({**state, terms[0].text: value}))
            density = None if key is None else sensor.known.get(key)
            if density is not None and (reading := typical(density)) is not None:
                goal[name] = reading
    return {**goal, **domain.goals.get(values, {}).get(value, {})}
