"""The paper's updatePerc: each density moves towards the fit of all its readings."""

from __future__ import annotations

from alp_ros.learning.paper.perception import Perception, parts
from alp_ros.model.densities import Family, Mixture
from alp_ros.model.fitting import Statistics, blend
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Key


def update_density(perception: Perception, key: Key, reading: Reading, beta: float) -> None:
    """In a mixture the reading counts towards the part that explains it best."""
    if key not in perception.known:
        perception.known[key] = perception.initialise(reading)
    density = perception.known[key]
    seen = perception.seen.setdefault(key, [Statistics() for _ in parts(density)])

    def moved(old: Family, statistics: Statistics) -> Family:
        statistics.add(perception.family, reading, perception.new)
        return blend(old, statistics.fit(perception.family, perception.new), beta)

    if isinstance(density, Family):
        perception.known[key] = moved(density, seen[0])
    elif isinstance(density, Mixture):
        new = list(density.parts)
        nearest = max(range(len(new)), key=lambda part: new[part].log_pdf(reading))
        new[nearest] = moved(new[nearest], seen[nearest])
        # One more reading for each part is the floor under its share.
        total = sum(statistics.count + 1 for statistics in seen)
        shares = tuple(
            beta * share + (1 - beta) * (statistics.count + 1) / total
            for share, statistics in zip(density.shares, seen, strict=True)
        )
        perception.known[key] = Mixture(shares, tuple(new))
