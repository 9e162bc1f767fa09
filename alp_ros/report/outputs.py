"""The files that `alp learn`, `alp export` and the learner's export service write."""

from __future__ import annotations

import dataclasses
import json
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, dump_config
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.redundancy import shortened
from alp_ros.planning.pddl import Dialect, Pddl
from alp_ros.report.dot import to_dot
from alp_ros.report.overwriting import DOMAIN, set_aside_if_edited, stamped
from alp_ros.report.page import render_page
from alp_ros.store import Store

_log = logging.getLogger(__name__)


def write_outputs(store: Store, folder: Path, domain_name: str = DOMAIN) -> None:
    files = model_files(store.learner.config, store)
    write_files({domain_name: files.pop(DOMAIN), **files}, folder)


def model_files(
    model: Config, store: Store | None, goal: Formula | None = None, dialect: Dialect = "plain"
) -> dict[str, str]:
    """Each file's text by its name. A model that has no store has no history to report."""
    prior, history = (store.prior.domain, store.history()) if store else (None, ())
    return {
        DOMAIN: stamped(dump_config(dataclasses.replace(model, domain=shortened(model.domain)))),
        **_pddl_files(model.domain, goal, dialect),
        "report.html": render_page(model, prior, history),
    }


def exported_files(
    model: Config, store: Store | None, goal: Formula | None, dialect: Dialect
) -> dict[str, str]:
    return {**model_files(model, store, goal, dialect), "transitions.dot": to_dot(model.domain)}


def _pddl_files(domain: Domain, goal: Formula | None, dialect: Dialect) -> dict[str, str]:
    try:
        pddl = Pddl(domain, goal, dialect)
    except AlpError as error:
        if goal is not None or dialect != "plain":  # PDDL is what was asked for
            raise
        _log.warning("no PDDL was written, and any that is there is out of date: %s", error)
        return {}
    for caveat in pddl.caveats:
        _log.warning("in the PDDL, %s", caveat)
    return {
        "domain.pddl": pddl.domain_text(),
        "problem.pddl": pddl.problem_text(),
        "operators.json": json.dumps(pddl.operators(), indent=2) + "\n",
    }


def write_files(files: Mapping[str, str], folder: Path) -> None:
    """Each file is replaced whole, so a full disk leaves the old one as it was."""
    for name, text in files.items():
        partial = folder / f".{name}.{os.getpid()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_text(text, encoding="utf-8")
            if name.endswith(".yaml"):
                set_aside_if_edited(folder / name)
            partial.replace(folder / name)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            remedy = "give a folder that is writable and has room"
            raise AlpError(
                f"{folder / name}: cannot write it: {error.strerror}; {remedy}"
            ) from None
