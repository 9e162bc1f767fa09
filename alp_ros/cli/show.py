"""`alp show`: a model for a terminal."""

from __future__ import annotations

import argparse

from alp_ros.errors import AlpError
from alp_ros.report.explanation import explain
from alp_ros.report.numbers import estimated
from alp_ros.report.text import describe
from alp_ros.store import Store
from alp_ros.store.lookup import MODEL_HELP, load_model, require_store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument(
        "--step",
        type=int,
        metavar="N",
        help="say why step N got its state; steps count from 0, and -1 is the last",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.step is None:
        print(describe(load_model(arguments.model).domain))
        return 0
    with Store.read(require_store(arguments.model, "a config has no steps")) as store:
        print(_explanation(store, arguments.step))
    return 0


def _explanation(store: Store, number: int) -> str:
    if not -store.steps <= number < store.steps:
        held = f"choose from 0 to {store.steps - 1}" if store.steps else "it has none yet"
        raise AlpError(f"{store.path}: there is no step {number}; {held}")
    number %= store.steps
    history = store.history(max(number - 1, 0))
    last = next(history).step if number else None
    before = estimated(last.state, last.spread) if last else store.prior.domain.initial
    record, then = next(history), store.learner_after(number)
    text = explain(
        record, record.start(before), then.rivals(), then.domain, store.learner.domain.variables
    )
    if number < store.first_own_step:
        text += "\n\nAnother version of the learner answered this step."
        text += " The densities and rivals are those of today's model."
    return text
