"""A CSV file as a log of observations: a column `action`, and one for each reading."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config import Config
from alp_ros.formats.csv.clock import Clock
from alp_ros.formats.csv.columns import Column, Columns
from alp_ros.formats.csv.estimates import Estimates
from alp_ros.formats.csv.fleet import by_evident_vehicle, by_named_vehicle
from alp_ros.formats.csv.headings import ABORTED, ACTION, FAILED, TIME, folded, time_unit
from alp_ros.formats.csv.long_format import widened
from alp_ros.formats.csv.numbers import is_missing, is_truth, to_number
from alp_ros.formats.csv.periods import merged, periods
from alp_ros.formats.csv.readings import NO_TEXT, Readings
from alp_ros.formats.csv.samples import SHORTEST_RUN, as_steps
from alp_ros.formats.csv.table import Cells, Table
from alp_ros.formats.csv.times import DAY, to_seconds
from alp_ros.model.observation import Observation
from alp_ros.sensing.assembler import JITTER, Sensed
from alp_ros.sensing.completions import SECOND
from alp_ros.sensing.spec import TimerCompletion
from alp_ros.sensing.spelling import Spelling, pddl_words

_log = logging.getLogger(__name__)

_ROWS_BETWEEN_REPORTS = 100
_PERIODS_OF_DOUBT = 5  # rows that are this many periods apart may be in another unit
_RESPELLINGS_TOLD = 5
_LONGEST_DURATION = 365 * DAY
_FOOTERS = frozenset({"total", "totals", "grandtotal", "sum", "average", "mean"})


def read_columns(path: Path, sensors: Collection[str] = ()) -> Columns:
    columns = by_named_vehicle(Columns(Table(path, [ACTION, TIME, *sensors])), sensors)
    return by_evident_vehicle(widened(columns, sensors), sensors)


class CsvLog:
    """Raises AlpError at once if the columns do not serve the config."""

    def __init__(self, path: Path, config: Config) -> None:
        self.path = path
        self._said: set[str] = set()
        self._respelt: set[str] = set()
        self._configured = config.domain.actions
        sensors = config.domain.sensors
        self._columns = columns = read_columns(path, sensors)
        self._spelling = Spelling(config.domain)
        self._readings = Readings(columns, config.domain, self._spelling)
        self._estimates = Estimates(columns, self._readings.columns)
        self._action = columns.find(ACTION)
        ignored = config.domain.ignored
        taken = [*sensors, *ignored]
        self._failed, self._aborted = (
            None if name in taken else columns.find(name, ignored) for name in (FAILED, ABORTED)
        )
        self._duration = self._find_duration(config.sensing.duration_column)
        numeric = [c for c in self._readings.columns if c.numbers > c.texts]
        if self._duration:
            self._duration_mark = columns.decimal_marks([self._duration, *numeric])
        timers = [each for each in config.sensing.completions if isinstance(each, TimerCompletion)]
        self._timer = timers[0] if timers and not self._action else None
        taken += [self._duration.name] if self._duration else []
        self._clock = Clock.of(columns, taken, is_needed=self._action is None)
        if self._action is None and not (self._timer and self._clock):
            remedy = "add --every SECONDS" if self._clock else "add a column `time` and use --every"
            raise columns.error(
                f"there is no column `action`, only {columns.listing()}; name the action that "
                f"each row follows, or {remedy}"
            )
        self._is_newest_first = bool(self._clock and self._clock.is_newest_first())
        if self._is_newest_first:
            self._say("the rows are newest first, so they are read from the last to the first")
        if timers and self._action:
            self._say(
                "it has a column `action`, so each row is an observation and no timer is used"
            )

    def read(self, progress: Callable[[float], None]) -> Iterator[Sensed]:
        rows = self._read_rows(progress)
        if self._timer and self._clock:
            return self._on_timer(rows, self._timer.every, self._clock)
        return self._in_steps(rows) if self._may_be_samples() else rows

    def _may_be_samples(self) -> bool:
        if not (self._clock and (column := self._action)) or self._duration:
            return False
        changes = column.turns + column.rises + column.falls
        return column.texts + column.numbers >= SHORTEST_RUN * changes

    def _in_steps(self, rows: Iterator[Sensed]) -> Iterator[Sensed]:
        samples = list(rows)
        if steps := as_steps(samples, self._readings.arguments, self._readings.numbers):
            self._say(
                f"its rows look like samples within an action, so {len(samples):,} rows are read "
                f"as {len(steps):,} steps; if each row is a whole action, remove the time column"
            )
        yield from steps or samples

    def _find_duration(self, name: str) -> Column | None:
        if not name or not self._action:
            return None
        if column := self._columns.find(name):
            return column
        hint = suggest(name, filter(None, self._columns.table.names))
        raise self._columns.error(f"no column is named {name!r}, the `duration_column`; {hint}")

    def _read_rows(self, progress: Callable[[float], None]) -> Iterator[Sensed]:
        latest, follows_nothing = -math.inf, self._timer is not None
        rows = self._columns.table.rows()
        for count, (line, cells) in enumerate(reversed([*rows]) if self._is_newest_first else rows):
            if count % _ROWS_BETWEEN_REPORTS == 0:
                progress(count / self._columns.rows)
            if not cells:
                latest, follows_nothing = -math.inf, True
                continue
            if self._is_footer(cells):
                self._say(f"line {line} is passed over, since it is a note or a total")
                continue
            time = self._read_time(line, cells, latest)
            if time is not None:
                if time < latest - JITTER / SECOND:
                    follows_nothing = True
                    self._say("time goes back, and nothing is learned across that", line)
                # Against the latest so far, or time could creep back by less than the jitter.
                latest = time if follows_nothing else max(latest, time)
            action = None if follows_nothing else self._read_action(cells)
            yield Sensed(time, self._observation(line, cells, action))
            follows_nothing = False

    def _observation(self, line: int, cells: Cells, action: str | None) -> Observation:
        readings = self._readings.read(line, self._estimates.usable(cells), action)
        if action is None:
            return Observation(None, readings)
        aborted = self._read_flag(line, cells, self._aborted)
        failed = self._read_flag(line, cells, self._failed) or aborted
        return Observation(action, readings, failed, aborted, self._read_duration(line, cells))

    def _is_footer(self, cells: Cells) -> bool:
        """A row of totals, or a sentence alone in its row."""
        first = cells.get(0, "")
        if first in self._configured or (not first[:1].isalpha() and " " not in first):
            return False
        if folded(first).rstrip(":") in _FOOTERS:
            return True
        if len(cells) > 1 or len(self._columns.all) == 1 or " " not in first:
            return False
        is_call = (
            self._action and self._action.place == 0 and (first[-1] == ")" or pddl_words(first))
        )
        return not is_call and (self._clock is None or self._clock.seconds(cells) is None)

    def _read_time(self, line: int, cells: Cells, latest: float) -> float | None:
        if self._clock is None:
            return None
        time = self._clock.seconds(cells, latest)
        if time is None and self._timer:
            remedy = "give seconds, or a date and time such as 2025-01-31 09:30:00"
            cell = self._clock.spelling(cells)[:50]
            raise AlpError(f"{self.path}, line {line}: {cell!r} is not a time; {remedy}")
        return time

    def _read_action(self, cells: Cells) -> str | None:
        if self._action is None:
            return self._timer.name if self._timer else None
        cell = cells.get(self._action.place, "")
        if cell in self._configured:
            return cell
        if cell in NO_TEXT:
            return None
        action = self._spelling.action(cell)
        is_respelt = action.replace(", ", ",") != cell.replace(", ", ",")
        if is_respelt and len(self._respelt) < _RESPELLINGS_TOLD and action not in self._respelt:
            self._respelt.add(action)
            self._say(f"action {cell[:50]!r} is read as {action[:50]!r}")
        return action

    def _read_flag(self, line: int, cells: Cells, column: Column | None) -> bool:
        if column is None or is_missing(cell := cells.get(column.place, "")):
            return False
        if (number := to_number(cell)) is None:
            raise self._bad_cell(line, cell, column, "is neither true nor false; write 1 or 0")
        return math.isfinite(number) and number != 0

    def _read_duration(self, line: int, cells: Cells) -> float | None:
        column = self._duration
        if column is None or is_missing(cell := cells.get(column.place, "")):
            return None
        number = None if is_truth(cell) else to_number(cell, self._duration_mark[column.place])
        seconds = to_seconds(cell) if number is None else number * (time_unit(column.name) or 1)
        if seconds is None or not 0 <= seconds < _LONGEST_DURATION:
            problem = "is not a duration; give seconds that are not negative, or empty the cell"
            raise self._bad_cell(line, cell, column, problem)
        return seconds

    def _bad_cell(self, line: int, cell: str, column: Column, problem: str) -> AlpError:
        return AlpError(
            f"{self.path}, line {line}: {cell[:50]!r} in column {column.name!r} {problem}"
        )

    def _on_timer(self, rows: Iterator[Sensed], every: float, clock: Clock) -> Iterator[Sensed]:
        if clock.assumed_step > _PERIODS_OF_DOUBT * every:
            self._say(
                f"by column {clock.name!r} the rows are {clock.assumed_step:g} s apart; if its "
                "unit is another, end its name with _ms, _us or _ns"
            )
        if clock.has_unsure_hours and every < 60:
            self._say(
                f"column {clock.name!r} is read as hours:minutes; if it is minutes:seconds, "
                "name it `elapsed`"
            )
        for group in periods(rows, every):
            if len(group) == self._columns.rows > 1:
                span = (group[-1].time or 0.0) - (group[0].time or 0.0)
                raise AlpError(
                    f"{self.path}: all its rows lie within {span:.3g} s; give --every a shorter "
                    "time, or if the times are in another unit, such as a spreadsheet's days, end "
                    "the column's name with it, as in time_days"
                )
            yield merged(group, self._readings.families, self._readings.numbers)

    def _say(self, text: str, line: int | None = None) -> None:
        if text not in self._said:
            self._said.add(text)
            _log.warning("%s%s: %s", self.path, f", line {line}" if line else "", text)
