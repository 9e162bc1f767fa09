"""`alp learn`: learn a domain from bags and CSV logs."""

from __future__ import annotations

import argparse
import atexit
import dataclasses
import gc
import itertools
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Protocol

from alp_ros.cli.actions import Actions
from alp_ros.cli.defaults import (
    config_of_pose,
    config_of_trips,
    config_over,
    csv_sensors,
    inner_servers_note,
    no_numbers,
    survey_csv,
)
from alp_ros.cli.departures import with_departures
from alp_ros.cli.novelty import Novelty
from alp_ros.cli.progress import progress_bar
from alp_ros.cli.ranges import Ranges
from alp_ros.cli.repeats import Repeats
from alp_ros.errors import AlpError
from alp_ros.formats.bag.log import NO_COMPLETIONS, BagLog
from alp_ros.formats.bag.navigation import find_navigation
from alp_ros.formats.bag.recording import Bag, is_bag
from alp_ros.formats.bag.survey import Survey
from alp_ros.formats.config import Config, find_config, load_config
from alp_ros.formats.csv.log import CsvLog
from alp_ros.formats.csv.states import states_text
from alp_ros.formats.text import printable
from alp_ros.learning.step import MISHAPS
from alp_ros.report.overwriting import (
    DERIVED,
    DOMAIN,
    DOMAIN_BESIDE_INPUT,
    STATES,
    is_as_written,
    is_same_file,
    refuse_to_replace,
)
from alp_ros.report.text import counted
from alp_ros.sensing.assembler import Sensed, as_look
from alp_ros.sensing.spec import SensingSpec, TimerCompletion
from alp_ros.store import Store
from alp_ros.store.lookup import STORE_NAME
from alp_ros.store.resume import differing_knowledge

_log = logging.getLogger(__name__)

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_FOUND = "config.yaml"
_ONE_VARIABLE = "With no config there is one variable; `alp init` or --discover finds more."


class Log(Protocol):
    path: Path

    def read(self, progress: Callable[[float], None]) -> Iterator[Sensed]: ...


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", type=Path, metavar="LOG", help="a bag's folder or file, or a CSV file")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--config",
        metavar="FILE",
        help="a config, or a shipped one's name (default: the one that DIR was learned with, "
        "or else one variable over the bag's pose or the numeric columns)",
    )
    source.add_argument(
        "--discover",
        action="store_true",
        help=f"find the variables first, as `alp init` does, and keep that config in DIR/{_FOUND}",
    )
    add(
        "--every",
        type=float,
        metavar="SECONDS",
        help="observe on a timer, for logs that do not say when an action ends",
    )
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="where the model goes; one that is there learns on",
    )


def run(arguments: argparse.Namespace) -> int:
    out: Path = arguments.out
    if out.exists() and not out.is_dir():
        raise AlpError(f"{out}: this is a file; give --out a folder")
    given = [] if arguments.config is None else [find_config(arguments.config)]
    refuse_to_replace([*arguments.logs, *given], out, [STORE_NAME, STATES, *DERIVED])
    refuse_to_replace(arguments.logs, out, [DOMAIN, DOMAIN_BESIDE_INPUT])
    with _seldom_collecting(), ExitStack() as stack:
        inputs = [_open(path, stack) for path in arguments.logs]
        config, is_stored = _choose_config(arguments, inputs[0])
        logs: list[Log] = [
            BagLog(each, config) if isinstance(each, Bag) else CsvLog(each, config)
            for each in inputs
        ]
        store = stack.enter_context(
            Store.open(out / STORE_NAME, None if is_stored else config, provisional=True)
        )
        spares_config = any(_must_spare(path, config, store) for path in given)
        repeats = Repeats(store)
        with store.batch():
            outcomes = [_learn(log, store, repeats) for log in logs]
        store.keep()
        _write(store, out, spares_config=spares_config)
        if not (given or is_stored or arguments.discover):
            outcomes.append(_ONE_VARIABLE)
        print(printable("\n".join([*outcomes, _summary(store, out)])))
    return 0


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Messages make many objects and few cycles; looking for those took a tenth of a run."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _open(path: Path, stack: ExitStack) -> Bag | Path:
    if is_bag(path):
        return stack.enter_context(closing(Bag(path)))
    if path.suffix.lower() in (".yaml", ".yml"):
        raise AlpError(f"{path}: a config is not a log; put --config before it")
    return path


def _choose_config(arguments: argparse.Namespace, first: Bag | Path) -> tuple[Config, bool]:
    """The config, and whether it is the store's own."""
    try:
        timer = None if arguments.every is None else TimerCompletion(arguments.every)
    except AlpError as error:
        raise AlpError(f"--{error}") from None
    if arguments.config is not None:
        config = load_config(arguments.config)
    elif stored := _stored_config(arguments.out / STORE_NAME):
        if arguments.discover:
            _log.warning("%s holds a model, which learns on with its own variables", arguments.out)
        if timer is None:
            return stored, True
        config = stored
    elif arguments.discover:
        config = _discovered_config(arguments.logs, arguments.out / _FOUND, timer)
    else:
        config = _default_config(first, has_timer=timer is not None)
    if timer:
        sensing = dataclasses.replace(config.sensing, completions=(timer,))
        config = dataclasses.replace(config, sensing=sensing)
    return config, False


def _stored_config(path: Path) -> Config | None:
    if not path.exists() or not path.stat().st_size:
        return None
    with Store.read(path) as store:
        if not store.steps:
            return None
        return dataclasses.replace(store.config, learning=store.learner.config.learning)


def _discovered_config(logs: list[Path], path: Path, timer: TimerCompletion | None) -> Config:
    from alp_ros.cli import init  # the search is slow to import

    if path.exists():
        raise AlpError(f"{path} already exists; give it as --config, or remove it")
    text, found = init.write_up(logs, timer)
    init.save(text, path)
    print(printable(f"{found}Wrote {path}."))
    return load_config(path)


def _default_config(log: Bag | Path, *, has_timer: bool) -> Config:
    if isinstance(log, Path):
        columns = survey_csv(log)
        if not (sensors := csv_sensors(columns)):
            raise no_numbers(columns)
        return config_over(sensors, SensingSpec(), sensors)
    survey = Survey(log)
    if not (pose := survey.pose()):
        remedy = "let `alp init` write a config for its other topics, and give that as --config"
        raise AlpError(
            f"{log.path}: there is no pose topic to learn from; {remedy}. {log.listing()}"
        )
    if not (completions := survey.completions()) and not has_timer:
        raise AlpError(
            f"{log.path}: no topic says when an action ends. {NO_COMPLETIONS} "
            f"`alp init` can also cut velocity commands into actions. {log.listing()}"
        )
    if not has_timer and (note := inner_servers_note(survey)):
        _log.warning("%s: %s", log.path, note)
    if not has_timer and (navigation := find_navigation(survey, pose)):
        return config_of_trips(survey, navigation)
    return config_of_pose(survey, completions)


def _must_spare(path: Path, config: Config, store: Store) -> bool:
    """Whether the config lies where the learned domain goes, and is not the store's own."""
    if not is_same_file(path, store.path.with_name(DOMAIN)):
        return False
    is_own = store.steps and not differing_knowledge(config, store.learner.config)
    return not (is_own and is_as_written(path))


def _learn(log: Log, store: Store, repeats: Repeats) -> str:
    with progress_bar(log.path.name) as progress:
        repeat = repeats.find(lambda: log.read(progress))
        if repeat.was_cut:
            _log.warning(
                "%s: observation %d has changed since it was learned, as when a log is read "
                "while it is written; the model keeps the earlier form",
                log.path,
                repeat.length,
            )
        if repeat.is_whole:
            return f"{log.path}: learned before, so it is not counted again"
        # No transition leads from one log to the next.
        follows_nothing = repeat.was_cut or store.steps not in (0, repeat.ends_at)
        before, echoes, ranges = store.steps, repeats.echoes(), Ranges(store.config.domain.sensors)
        novelty, actions = Novelty(store.learner.domain.variables), Actions(store.learner.domain)
        steps = log.read(progress)
        if isinstance(log, BagLog) and any(s.object for s in store.config.sensing.sources.values()):
            steps = with_departures(steps, log, store, repeat.length)
        rest = itertools.islice(steps, repeat.length, None)
        for number, sensed in enumerate(rest, repeat.length + 1):
            time, observation = sensed
            echoes.note(sensed)
            ranges.note(observation)
            actions.note(observation)
            if follows_nothing:
                observation, follows_nothing = (
                    as_look(sensed, store.config.domain.sensors).observation,
                    False,
                )
            try:
                step = store.observe(observation, time)
            except AlpError as error:
                raise AlpError(f"{log.path}, observation {number}: {error}") from None
            novelty.note(step)
            for event in step.events:
                if event.kind in MISHAPS:
                    _log.warning("%s, observation %d: %s", log.path, number, event.text)
    for complaint in (*ranges.complaints(), *actions.complaints(), *novelty.complaints()):
        _log.warning("%s: %s", log.path, complaint)
    if echoes.count:
        _log.warning(
            "%s: %d of its observations repeat passages that were learned before; if it is an "
            "edited form of an earlier log, they now count twice, so learn into a new folder",
            log.path,
            echoes.count,
        )
    again = f", after {repeat.length} that were learned before" if repeat.length else ""
    return f"{log.path}: {counted(store.steps - before, 'observation')}{again}"


def _write(store: Store, out: Path, *, spares_config: bool) -> None:
    from alp_ros.report import outputs  # slow to import, and a refusal need not wait for it

    variables = store.learner.domain.variables
    states = states_text(variables, (record.step for record in store.history()))
    outputs.write_files({STATES: states}, out)
    outputs.write_outputs(store, out, DOMAIN_BESIDE_INPUT if spares_config else DOMAIN)
    if spares_config:
        _log.warning(
            "%s is the config, so it is left as it is; the learned domain is in %s",
            out / DOMAIN,
            out / DOMAIN_BESIDE_INPUT,
        )


def _summary(store: Store, out: Path) -> str:
    domain = store.learner.domain
    rules = sum(map(len, domain.actions.values()))
    sizes = [
        f"{counted(len(values), 'value')} of {name}"
        for name, values in domain.variables.domains.items()
        if not domain.variables.is_boolean(name)
    ]
    if numbers := domain.variables.numbers:
        sizes.append(counted(len(numbers), "number"))
    return (
        f"After {counted(store.steps, 'step')} over {', '.join(domain.sensors) or 'no sensor'}: "
        f"{', '.join([*sizes, counted(len(domain.actions), 'action')])}, "
        f"{counted(rules, 'rule')}, {counted(len(domain.constraints), 'constraint')}.\n"
        f"Open {out / 'report.html'}, or run: alp show {out / STORE_NAME}"
    )
