"""`alp export`: a model's files for people, planners and Graphviz."""

from __future__ import annotations

import argparse
from pathlib import Path

from alp_ros.cli.outputs import model_files, write_files
from alp_ros.cli.overwriting import DOMAIN, is_same_file, refuse_to_replace
from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, find_config, load_config
from alp_ros.formats.text import printable
from alp_ros.model.parser import parse_formula
from alp_ros.report.dot import to_dot
from alp_ros.store import Store
from alp_ros.store.lookup import MODEL_HELP, find_store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="where to write")
    parser.add_argument("--goal", metavar="FORMULA", help="the goal of problem.pddl")
    parser.add_argument(
        "--durative", action="store_true", help="write durative actions, for PlanSys2 on Humble"
    )


def run(arguments: argparse.Namespace) -> int:
    if path := find_store(arguments.model):
        with Store.read(path) as store:
            files = _files(store.learner.config, store, arguments)
    else:
        path = find_config(arguments.model)
        files = _files(load_config(path), None, arguments)
        # The source may be a domain.yaml with the user's own comments in it.
        if is_same_file(path, arguments.out / DOMAIN):
            del files[DOMAIN]
    refuse_to_replace([path], arguments.out, files)
    write_files(files, arguments.out)
    print(printable(f"Wrote {', '.join(files)} to {arguments.out}"))
    return 0


def _files(model: Config, store: Store | None, arguments: argparse.Namespace) -> dict[str, str]:
    goal = None
    if arguments.goal is not None:
        try:
            goal = parse_formula(arguments.goal, model.domain.variables)
        except AlpError as error:
            raise AlpError(f"--goal, {error}") from None
    files = model_files(model, store, goal, durative=arguments.durative)
    return {**files, "transitions.dot": to_dot(model.domain)}
