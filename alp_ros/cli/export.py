"""`alp export`: a model's files for people, planners and Graphviz."""

from __future__ import annotations

import argparse
import dataclasses
import logging
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, find_config, load_config
from alp_ros.formats.text import printable
from alp_ros.model.forgetting import forget
from alp_ros.model.parser import parse_formula
from alp_ros.model.spelling import Speller
from alp_ros.report.outputs import exported_files, write_files
from alp_ros.report.overwriting import DOMAIN, is_same_file, refuse_to_replace
from alp_ros.report.text import counted
from alp_ros.store import Store
from alp_ros.store.lookup import MODEL_HELP, find_store

_log = logging.getLogger(__name__)

_DIALECTS = {
    "durative": "write durative actions with the learned durations, as PlanSys2 needs",
    "costs": "write action costs: the expected milliseconds, counting retries",
    "ppddl": "write PPDDL, with each outcome's chance",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="where to write")
    parser.add_argument("--goal", metavar="FORMULA", help="the goal of problem.pddl")
    parser.add_argument(
        "--forget",
        metavar="DOMAIN",
        action="append",
        default=[],
        help="for a new site: leave out this domain's values and keep the rules; may be repeated",
    )
    dialects = parser.add_mutually_exclusive_group()
    for dialect, meaning in _DIALECTS.items():
        dialects.add_argument(
            f"--{dialect}", dest="dialect", action="store_const", const=dialect, help=meaning
        )
    parser.set_defaults(dialect="plain")


def run(arguments: argparse.Namespace) -> int:
    if path := find_store(arguments.model):
        _keep_the_old_site(path.with_name(DOMAIN), arguments)
        with Store.read(path) as store:
            files = _files(store.learner.config, store, arguments)
    else:
        path = find_config(arguments.model)
        _keep_the_old_site(path, arguments)
        files = _files(load_config(path), None, arguments)
        # The source may be a domain.yaml with the user's own comments in it.
        if is_same_file(path, arguments.out / DOMAIN):
            del files[DOMAIN]
    refuse_to_replace([path], arguments.out, files)
    write_files(files, arguments.out)
    print(printable(f"Wrote {', '.join(files)} to {arguments.out}"))
    return 0


def _files(model: Config, store: Store | None, arguments: argparse.Namespace) -> dict[str, str]:
    if arguments.forget:
        model, store = _for_a_new_site(model, arguments.forget), None
    goal = None
    if arguments.goal is not None:
        try:
            goal = parse_formula(arguments.goal, model.domain.variables)
        except AlpError as error:
            raise AlpError(f"--goal, {error}") from None
    return exported_files(model, store, goal, arguments.dialect)


def _keep_the_old_site(its_domain: Path, arguments: argparse.Namespace) -> None:
    if arguments.forget and its_domain.resolve() == (arguments.out / DOMAIN).resolve():
        remedy = "give --out another folder"
        raise AlpError(f"{arguments.out}: --forget would replace the model's own files; {remedy}")


def _for_a_new_site(model: Config, names: list[str]) -> Config:
    """Warns of all that is lost besides the values, their densities and their rows."""
    old = model.domain
    try:
        new = forget(old, names)
    except AlpError as error:
        raise AlpError(f"--forget, {error}") from None
    for action, where in old.forbidden.items():
        if new.forbidden.get(action) != where:
            text = Speller(old.variables, old.parameters.get(action, {})).formula(where)
            _log.warning(
                "%s was forbidden where %s; the part that names a forgotten value is left out, "
                "so write it anew under `forbidden`",
                printable(action),
                printable(text),
            )
    lost = {
        "rule": sum(len(old.actions[a]) - len(new.actions[a]) for a in old.actions)
        + (len(old.exogenous) - len(new.exogenous)),
        "assumed precondition": sum(new.assumed.get(a) != old.assumed[a] for a in old.assumed),
        "constraint": len(old.constraints) - len(new.constraints),
        "sensor": len(old.sensors) - len(new.sensors),
    }
    if counts := [counted(count, noun) for noun, count in lost.items() if count]:
        _log.warning("left out for naming a forgotten value: %s", ", ".join(counts))
    sources = {n: s for n, s in model.sensing.sources.items() if n in new.sensors}
    sensing = dataclasses.replace(model.sensing, sources=sources)
    return dataclasses.replace(model, domain=new, sensing=sensing)
