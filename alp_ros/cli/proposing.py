"""The part of `alp init` that reads the logs, and words the variables that it finds in them."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from alp_ros.cli.progress import progress_bar
from alp_ros.cli.yaml_text import comment, flow, remark, scalar
from alp_ros.discovery.proposal import Dependence, Proposal
from alp_ros.discovery.search import discover
from alp_ros.discovery.tuning import MOST_STEPS
from alp_ros.errors import AlpError
from alp_ros.formats.bag.log import BagLog
from alp_ros.formats.bag.recording import Bag, is_bag
from alp_ros.formats.config import Config
from alp_ros.formats.csv.log import CsvLog
from alp_ros.model.observation import Observation
from alp_ros.model.variables import NUMBER_WORD


def find_variables(logs: Sequence[Path], config: Config, pose: Sequence[str]) -> Proposal:
    """`config` has every sensor that is worth a look."""
    try:
        steps = _read(logs, config)
    except AlpError as error:
        return Proposal(refusal=f"it cannot be read yet: {str(error).splitlines()[0].rstrip('.')}")
    families = {name: sensor.family for name, sensor in config.domain.sensors.items()}
    with progress_bar("Finding variables") as progress:
        parameters = config.domain.parameters
        return discover(steps, families, pose=pose, parameters=parameters, progress=progress)


def _read(logs: Sequence[Path], config: Config) -> list[Observation]:
    steps: list[Observation] = []
    for path in logs:
        with ExitStack() as stack:
            # Most are about sensors that will be left out, and learning repeats the others.
            logging.disable(logging.WARNING)
            stack.callback(logging.disable, logging.NOTSET)
            bag = stack.enter_context(closing(Bag(path))) if is_bag(path) else None
            log = BagLog(bag, config) if bag else CsvLog(path, config)
            sensed = log.read(stack.enter_context(progress_bar(path.name)))
            more = [each.observation for each in itertools.islice(sensed, MOST_STEPS - len(steps))]
        steps += [Observation(None, first.readings) for first in more[:1]] + more[1:]
    return steps


def summary(proposal: Proposal, numbers: Iterable[str]) -> str:
    left_out = f"; left out: {', '.join(proposal.left_out)}" if proposal.left_out else ""
    return f"Variables: {', '.join([*proposal.variables, *numbers])}{left_out}."


def variable_lines(proposal: Proposal, numbers: Iterable[str]) -> Iterator[str]:
    variables = proposal.variables
    yield from comment(
        "Each remark gives the evidence for a choice. A number in brackets is how much the choice "
        "raised the log likelihood of the recording: 10 is little, and 100 leaves no doubt."
    )
    yield "variables:"
    for name, variable in variables.items():
        yield f"  {scalar(name)}: {scalar(variable.domain)}{remark(variable.evidence)}"
    yield from (
        f"  {scalar(name)}: {NUMBER_WORD}{remark('how full a battery is')}" for name in numbers
    )
    yield ""
    yield from comment("Value 0 is where the recording starts, and learning adds the others.")
    yield f"domains: {flow({each.domain: 2 if each.switch else 1 for each in variables.values()})}"
    yield f"initial: {flow({name: each.initial for name, each in variables.items()})}"


def switch_lines(proposal: Proposal) -> Iterator[str]:
    """Entries of `actions`."""
    rules: dict[str, list[object]] = {}
    for name, variable in proposal.variables.items():
        if switch := variable.switch:
            for action, value in ((switch.sets, 1), (switch.clears, 0)):
                rule = {"when": f"{name} = {1 - value}", "then": {name: value}}
                rules.setdefault(action, []).append(rule)
    if rules:
        yield "  # No sensor shows what these rules set, so they must be given."
        yield from (f"  {scalar(action)}: {flow(each)}" for action, each in rules.items())


def dependence_lines(dependence: Dependence) -> Iterator[str]:
    yield f"given: {flow(list(dependence.given))}{remark(dependence.evidence)}"
    if dependence.sigma:
        yield f"new: {flow({'sigma': dependence.sigma})}"
    if dependence.known:
        yield f"known: {flow(dependence.known)}"
