"""Keeps a bag's tag readers in step with the learner's objects, as the node does its own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from alp_ros.errors import AlpError
from alp_ros.formats.bag.log import BagLog
from alp_ros.model.names import split_call, unquoted
from alp_ros.model.observation import Observation
from alp_ros.sensing.assembler import Sensed
from alp_ros.store import Store, StoreError


def with_departures(
    steps: Iterator[Sensed], log: BagLog, store: Store, learned: int
) -> Iterator[Sensed]:
    """Retires objects between the steps, but not among the first `learned`, which the store has.

    The caller has the store learn each step before it asks for the next.
    """
    log.know(known := store.learner.variables)
    for number, (time, observation) in enumerate(steps):
        left = _left_by(time, log)
        if number >= learned:
            _retire(left, store)
        yield Sensed(time, _without_the_gone(observation, store))
        if store.learner.variables.names != known.names:
            log.know(known := store.learner.variables)
    _retire(_left_by(None, log), store)


def _left_by(time: float | None, log: BagLog) -> list[str]:
    names = []
    while log.retired and log.retired[0][0] < (math.inf if time is None else time):
        names.append(log.retired.popleft()[1])
    return names


def _retire(names: list[str], store: Store) -> None:
    for name in names:
        try:
            store.retire(name)
        except StoreError:
            raise
        except AlpError:  # it was never heard, or the node would have refused too
            continue


def _without_the_gone(observation: Observation, store: Store) -> Observation:
    """A step is read before the retirements that precede it are made."""
    config, names = store.config, store.learner.variables.names

    def is_gone(text: str) -> bool:
        head, (argument,) = split_call(text)
        (domain,) = config.domain.sensors[head].parameters.values()
        return unquoted(argument) not in names.get(domain, {}).values()

    readings = observation.readings.items()
    kept = {t: r for t, r in readings if not (config.sensing.is_unheard(t, r) and is_gone(t))}
    return replace(observation, readings=kept)
