"""From a step's readings to the values worth trying, new ones included."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import islice

from alp_ros.learning.hitting_set import minimum_hitting_set
from alp_ros.learning.robust.beam import Options
from alp_ros.learning.robust.factor import Factor, Likelihoods
from alp_ros.learning.robust.memory import Memory
from alp_ros.model.observation import Reading

_DOUBTFUL = math.log(2)  # the novelty at which a new value is worth a hypothesis
UNEXPLAINED = math.log(100)  # and at which it is worth keeping, whatever the rules predicted
_CLEAR = 12.0  # the odds on the readings at which a new value gets half its chance
_CLEAR_WHERE_SPARSE = 200.0
_STANDING = 0.25  # of a provisional value against a confirmed one, for each sighting
_MOST_BLANKS = 4


class Candidates:
    def __init__(self, memory: Memory, readings: Mapping[str, Reading]) -> None:
        self._memory, self._readings = memory, readings
        layout = memory.layout
        self.options = [
            Options(values.size + 1, partners=partners)
            for values, partners in zip(memory.values.of, layout.partners, strict=True)
        ]
        self.seen = [False] * len(self.options)
        self.likelihoods: list[Likelihoods] = []
        self.doubtful: list[Likelihoods] = []
        """Those that a new value might explain better than any known one does."""
        for factor in memory.factors:
            if present := factor.select(readings):
                self._offer(factor.weigh(present))

    def _offer(self, likelihoods: Likelihoods) -> None:
        factor = likelihoods.factor
        self.likelihoods.append(likelihoods)
        self.options[factor.variables[-1]].checks.append(likelihoods)
        for variable in factor.variables:
            self.seen[variable] = True
        is_doubtful = likelihoods.novelty > _DOUBTFUL and bool(factor.direct)
        for place, variable in factor.direct:
            offered = self.options[variable]
            offered.is_read = True
            found = [key[place] for key in likelihoods.likely]
            if is_doubtful:
                blanks = self._without_density(factor, variable)
                found += blanks
                is_doubtful = factor.sole is None or not blanks
            values = self._memory.values.of[variable].by_id
            if factor.sole is not None:
                likelihoods.novel *= self._room(variable, likelihoods)
            for id_ in found:
                value = values[id_]
                standing = 1.0 if value.confirmed else (value.sightings or 1) * _STANDING
                offered.likely[id_] = min(standing, 1.0)
        if is_doubtful:
            self.doubtful.append(likelihoods)

    def offer_all_near(self) -> None:
        for likelihoods in self.likelihoods:
            for place, variable in likelihoods.factor.direct:
                values = self._memory.values.of[variable].by_id
                for key in likelihoods.factor.near(likelihoods.readings):
                    if values[key[place]].confirmed:
                        self.options[variable].likely.setdefault(key[place], 1.0)

    def _without_density(self, factor: Factor, variable: int) -> list[int]:
        """Values that could take the readings as their first, before a new one is needed."""
        values = self._memory.values.of[variable].by_id
        if factor.sole is None:
            return list(islice((i for i, v in values.items() if v.confirmed), 4 * _MOST_BLANKS))
        if len(factor.cells) == len(values):
            return []
        blanks = (i for i, v in values.items() if v.confirmed and (i,) not in factor.cells)
        # One that a rule of the prior leads to means something, and waits for that rule.
        free = (i for i in blanks if (variable, i) not in self._memory.dynamics.destinations)
        return list(islice(free, _MOST_BLANKS))

    def extend(self) -> None:
        """Algorithm 2: a provisional value for each domain of a minimum hitting set."""
        memory, domains = self._memory, self._memory.layout.domains
        vouched = {
            x.factor.sole for x in self.likelihoods if not any(x is y for y in self.doubtful)
        }
        # Where other sensors vouch for every value, it is only their combination that is new.
        unvouched = [[v for _, v in x.factor.direct if v not in vouched] for x in self.doubtful]
        if not any(unvouched) and any(x.factor.sole is None for x in self.doubtful):
            return
        suspects = [
            variables or [variable for _, variable in likelihoods.factor.direct]
            for likelihoods, variables in zip(self.doubtful, unvouched, strict=True)
        ]
        for name in sorted(minimum_hitting_set([{domains[v] for v in vs} for vs in suspects])):
            value = memory.values.domains[name].add(memory.steps)
            for variable in (v for vs in suspects for v in vs if domains[v] == name):
                self.options[variable].new = value.id
        for likelihoods, variables in zip(self.doubtful, suspects, strict=True):
            for variable in variables if likelihoods.factor.sole is None else ():
                self.options[variable].room_for_new = self._room(variable, likelihoods)

    def _room(self, variable: int, likelihoods: Likelihoods) -> float:
        """A value of its own would lie well clear of the known ones, and so would its readings."""
        odds = _CLEAR_WHERE_SPARSE if self._memory.values.of[variable].lie_far_apart else _CLEAR
        return 1 / (1 + odds * math.exp(min(-likelihoods.novelty, 50.0)))

    def seed_densities(self) -> None:
        """Algorithm 3, for the new values that the beam kept and for its best state."""
        memory = self._memory
        states = [trail[-1] for _, trail in memory.beam]
        for likelihoods in self.likelihoods:
            factor = likelihoods.factor
            if (key := factor.key(states[0])) not in factor.cells and None not in key:
                factor.seed(key, factor.select(self._readings), memory.steps)
        if not self.doubtful:
            return
        held = set()
        for variable, offered in enumerate(self.options):
            # Only the likeliest, or a combination that never held would get these readings too.
            for state in islice((s for s in states if s[variable] == offered.new is not None), 1):
                held.add((memory.layout.domains[variable], offered.new))
                for likelihoods in self.likelihoods:
                    factor = likelihoods.factor
                    key = factor.key(state)
                    if variable in factor.variables and key not in factor.cells and None not in key:
                        factor.seed(key, factor.select(self._readings), memory.steps)
                        if likelihoods.novelty < UNEXPLAINED:
                            factor.shelved.add(key)
        for values, offered in zip(memory.values.of, self.options, strict=True):
            if offered.new in values.by_id and (values.name, offered.new) not in held:
                memory.forget(values, values.by_id[offered.new])
