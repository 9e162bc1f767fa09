"""A Kalman filter for each number, whose forecasts are those of the published rules."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Fact
from alp_ros.learning.robust.quantities.noise import NumberNoise
from alp_ros.model.arithmetic import NOT_KNOWN, Adjustment, Estimate
from alp_ros.model.domain import Domain
from alp_ros.model.outcomes import Draw
from alp_ros.model.terms import State

Forecast = Sequence[tuple[float, Adjustment]]
"""What may happen to a number, with the chances."""

UNCHANGED = Adjustment(1.0, 0.0, 0.0)
_STILL: Forecast = ((1.0, UNCHANGED),)
_MOST_OUTCOMES = 8


class Change(NamedTuple):
    """What one step's readings say of a number, apart from the filter's estimate."""

    start: float
    change: float
    variance: float
    """Of the start, where that was not read."""
    foretold: float
    foretold_variance: float
    is_surprise: bool


class _Track(NamedTuple):
    estimate: Estimate
    reading: float | None = None
    """At the last step."""
    residual: tuple[int, float] | None = None
    """The last step's action, and by how much its readings missed the forecast."""
    surprise: tuple[float, bool] | None = None
    """If the last reading was one: how far off, and whether it was taken as false."""


class NumberTracker:
    def __init__(self, prior: Domain) -> None:
        sensors = [(s.number.name, s) for s in prior.sensors.values() if s.number]
        self.noise = {
            name: NumberNoise([sensor for own, sensor in sensors if own == name])
            for name, _ in sensors
        }
        self._tracks: dict[Fact, _Track] = {}

    @property
    def estimates(self) -> dict[Fact, Estimate]:
        return {number: track.estimate for number, track in self._tracks.items()}

    def put(self, number: Fact, value: float | None) -> None:
        """From a config or a person. One that a sensor reads is as good as a reading."""
        self._tracks.pop(number, None)
        if value is not None:
            noise = self.noise.get(number[0])
            self._tracks[number] = _Track(Estimate(value, noise.sigma if noise else 0.0))

    def rename(self, renamed: Callable[[Fact], Fact | None]) -> None:
        """After values have been merged or retired. None is a number that is gone."""
        tracks = sorted(self._tracks.items(), key=lambda pair: renamed(pair[0]) == pair[0])
        self._tracks = {new: track for old, track in tracks if (new := renamed(old))}

    def look(self, readings: Mapping[Fact, float], *, is_new_log: bool) -> None:
        """After no action, or one that failed. Anything may have happened to what is read."""
        for number in [number for number in self._tracks if number[0] in self.noise]:
            estimate = self._tracks.pop(number).estimate
            self._tracks.update({} if is_new_log else {number: _Track(estimate)})
        for number, reading in readings.items():
            self._start(number, reading)

    def advance(
        self, action: int, forecasts: Mapping[Fact, Forecast], readings: Mapping[Fact, float]
    ) -> dict[Fact, Change]:
        changes, pairs = {}, dict.fromkeys(self.noise, 0)
        for number in {**self._tracks, **forecasts, **readings}:
            track, reading = self._tracks.get(number), readings.get(number)
            forecast = forecasts.get(number, _STILL)
            if reading is None:
                self._foresee(number, track, forecast)
            elif track is None:
                self._start(number, reading)
            elif change := self._update(number, track, forecast, reading, action):
                changes[number], name = change, number[0]
                residuals = track.residual, self._tracks[number].residual
                if residuals[0] and residuals[1] and pairs[name] < tuning.SAMPLED_BYSTANDERS:
                    pairs[name] += 1
                    self.noise[name].note_pair(residuals[0], residuals[1], change.change)
        return changes

    def _start(self, number: Fact, reading: float) -> None:
        (noise := self.noise[number[0]]).note_reading(reading)
        self._tracks[number] = _Track(Estimate(reading, noise.sigma), reading)

    def _foresee(self, number: Fact, track: _Track | None, forecast: Forecast) -> None:
        """With no reading, it is what is likeliest, and its spread covers the other outcomes."""
        ends = [
            (p, end) for p, own in forecast if (end := own.applied(track and track[0])) is not None
        ]
        if len(ends) < len(forecast):
            self._tracks.pop(number, None)
            return
        mean = max(ends)[1]
        variance = sum(p * (end.spread**2 + (end - mean) ** 2) for p, end in ends)
        if noise := self.noise.get(number[0]):
            variance += (tuning.CREEP * noise.sigma) ** 2
        self._tracks[number] = _Track(Estimate(mean, math.sqrt(variance)))

    def _update(
        self, number: Fact, track: _Track, forecast: Forecast, reading: float, action: int
    ) -> Change | None:
        """None where the reading before turns out to have been false."""
        noise, before = self.noise[number[0]], track.estimate
        error = max(noise.sigma, tuning.EXACT * abs(reading)) ** 2
        outcome, mean, variance = _likeliest(forecast, before, reading, error)
        if track.surprise and noise.was_false(*track.surprise, reading - mean):
            self._start(number, reading)
            return None
        gap, surprise = reading - mean, None
        is_foretold = not any(math.isnan(own.offset) for _, own in forecast)
        if not (is_foretold and noise.is_known):
            estimate = Estimate(reading, math.sqrt(error))
        elif gap * gap > tuning.BACKGROUND_SPREADS**2 * (variance + error):
            false = noise.outliers / (noise.surprises + 1)
            surprise = gap, false > 1 / 2
            spread = math.sqrt(error + min(false, 1 - false) * gap * gap)
            estimate = Estimate(mean if surprise[1] else reading, spread)
        else:
            gain = variance / (variance + error)
            estimate = Estimate(mean + gain * gap, math.sqrt(gain * error))
        noise.note_reading(float(before if surprise else estimate))
        start, residual = float(before), None
        if track.reading is not None:
            own = outcome if outcome.factor > 1 / 2 else UNCHANGED
            start, residual = (
                track.reading,
                (action, reading - own.factor * track.reading - own.offset),
            )
        self._tracks[number] = _Track(estimate, reading, residual, surprise)
        is_listed = any(own is outcome for _, own in forecast)
        foretold = outcome if is_listed else max(forecast)[1]
        return Change(
            start,
            reading - start,
            0.0 if residual else before.spread**2,
            (foretold.factor - 1) * start + foretold.offset,
            foretold.variance,
            bool(surprise)
            or (is_foretold and not is_listed and _is_plain(foretold, before, reading, error)),
        )


def _likeliest(
    forecast: Forecast, before: Estimate, reading: float, error: float
) -> tuple[Adjustment, float, float]:
    """The outcome that best explains a reading, with its mean and its variance."""
    best = -math.inf, UNCHANGED, float(before), error
    failure = () if forecast is _STILL else ((tuning.MISREAD, UNCHANGED),)
    for chance, own in (*forecast, *failure):
        mean = own.factor * before + own.offset
        variance = (own.factor * before.spread) ** 2 + own.variance + tuning.CREEP**2 * error
        score = math.log(chance**2 / (variance + error)) - (reading - mean) ** 2 / (
            variance + error
        )
        best = (score, own, mean, variance) if score > best[0] else best
    return best[1:]


def _is_plain(foretold: Adjustment, before: Estimate, reading: float, error: float) -> bool:
    """Whether a reading is too far from a forecast for noise to be the cause."""
    miss = reading - foretold.factor * before - foretold.offset
    variance = (foretold.factor * before.spread) ** 2 + foretold.variance + error
    return miss * miss > tuning.BACKGROUND_SPREADS**2 * variance


def forecasts(draws: Iterable[Draw], after: State) -> dict[str, Forecast]:
    """By ground number. An outcome is likely as far as the finite state has gone with it."""
    found: dict[str, Forecast] = {}
    for _, outcomes in draws:
        names = {n for _, own in outcomes for n, to in own.items() if isinstance(to, Adjustment)}
        if not names:
            continue
        weights = [chance for chance, _ in outcomes]
        finite = {n: to for _, own in outcomes for n, to in own.items() if isinstance(to, int)}
        for place, (_, own) in enumerate(outcomes if outcomes[1:] else ()):
            misses = sum((after.get(n) == own.get(n, to)) != (n in own) for n, to in finite.items())
            weights[place] *= tuning.LEAST_CHANCE ** min(misses, 2)
        for name in sorted(names):
            pairs = zip(weights, outcomes, strict=True)
            ends = [(weight / sum(weights), own.get(name, UNCHANGED)) for weight, (_, own) in pairs]
            both = [
                (p * q, one.plus(more)) for p, one in found.get(name, _STILL) for q, more in ends
            ]
            found[name] = sorted(both, reverse=True)[:_MOST_OUTCOMES]
    return found


NO_FORECAST: Forecast = ((1.0, NOT_KNOWN),)
