"""Finds a variable's values where the config does not say how far apart they lie.

Now and then the recent history is reviewed as a whole:

    window     the steps as arrays, free of units
    drift      slow change that is no change of state
    lumps      the readings cut into clusters
    automaton  a hidden Markov model over the clusters, with a transition table for each action
    search     the model that explains the steps best for its size
    states     the steps, labelled with its states
    review     those states as groups of lumps
    passages   the groups along a path that is travelled once
    decoding   the steps read again under the groups
    adoption   those groups as the variable's values
    schedule   when this happens, and how much of it at each step
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from alp_ros.learning.robust.memory import Memory

if TYPE_CHECKING:
    from alp_ros.learning.robust.regrouping.schedule import Regrouping


def regroupings_for(memory: Memory) -> list[Regrouping]:
    """One for each variable that a sensor of unknown spread reads by itself."""
    factors = [
        factor
        for factor in memory.factors
        if factor.sole is not None and not all(scale.declared for scale in factor.scales)
    ]
    if not factors:
        return []
    from alp_ros.learning.robust.regrouping.schedule import Regrouping  # numpy is slow to import

    return [Regrouping(memory, factor) for factor in factors]
