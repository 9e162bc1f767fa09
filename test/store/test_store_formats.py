"""Stores that earlier releases wrote must open in this one.

`python test/store/test_store_formats.py NAME` writes a fixture of the present format.
Never write one again once its format has been released.

Beside each store, the release that wrote it recorded its model in a .yaml file. A .json file has
its state, the events that changed its values, and the answers to the next observations.
"""

import itertools
import json
import sys
import tempfile
from pathlib import Path

import pytest
from stored_runs import (
    FIXTURES,
    copied,
    fill,
    flat_config,
    walk,
    without_origins,
    yard_config,
    yard_tour,
)

from alp_ros.formats.config import dump_config, load_config
from alp_ros.model.observation import Observation
from alp_ros.store import Store, checkpoints
from alp_ros.store.file import FORMAT

UNCHECKPOINTED = 3


def moves(domain):
    """What each action does in each state, whichever way its rules are written."""
    variables = domain.variables
    names = list(variables.domain_of)
    states = [
        dict(zip(names, v, strict=True)) for v in itertools.product(*map(variables.values, names))
    ]
    actions = [name for name in domain.actions if name not in domain.parameters]
    for name, parameters in domain.parameters.items():
        (kind,) = parameters.values()
        actions += [f"{name}({value})" for value in variables.domains[kind]]
    return {
        (*state.values(), action): domain.successor(state, action)
        for state in states
        for action in actions
    }


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.db")), ids=lambda path: path.stem)
def test_a_stored_model_opens_and_carries_on(fixture, tmp_path):
    expected = load_config(fixture.with_suffix(".yaml"))
    tested = moves(expected.domain)
    if fixture.stem == "format1_killed":  # its release had yet to publish a move that it had seen
        tested[2, "east"] = {"robot": 4}
    with Store.open(copied(fixture.stem, tmp_path)) as store:
        domain = store.learner.domain
        assert store.steps == len(list(store.history())) >= 60
        assert store.learner.config.learning == expected.learning
        assert without_origins(domain.variables) == without_origins(expected.domain.variables)
        assert domain.initial == expected.domain.initial
        assert moves(domain) == tested
        last = next(store.history(store.steps - 1))
        readings = {k: v for k, v in last.observation.readings.items() if not k.startswith("to.")}
        sensed = next(iter(last.step.state))
        assert store.observe(Observation(None, readings)).state[sensed] == last.step.state[sensed]


@pytest.mark.parametrize("recorded", sorted(FIXTURES.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_model_answers_as_its_own_release_would(recorded, tmp_path):
    expected = json.loads(recorded.read_text())
    with Store.open(copied(recorded.stem, tmp_path)) as store:
        assert (store.steps, store.learner.state) == (expected["steps"], expected["state"])
        assert expected["value_events"] == [
            [record.step.number, event.kind, event.subject, event.value, event.other]
            for record in store.history()
            for event in record.step.events
            if event.kind.startswith("value_")
        ]
        for seen in expected["next"]:
            step = store.observe(Observation(seen["action"], seen["readings"], seen["failed"]))
            assert step.state == seen["state"]


def test_the_present_format_has_a_fixture():
    assert list(FIXTURES.glob(f"format{FORMAT}_*.db"))


def write_fixture(name):
    """It has a published model, steps after that, and changes.

    Its snapshots are left out, and its version is one that no release has.
    """
    config, observations, domain = {
        "paper": (flat_config("paper"), walk(200), "room"),
        "robust": (flat_config(), walk(200), "room"),
        "objects": (yard_config(), yard_tour(60), "place"),
    }[name]
    target, checkpoints.code_version = FIXTURES / f"format{FORMAT}_{name}.db", lambda: "none"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.db")
        fill(path, config, observations[:-UNCHECKPOINTED])
        with Store.open(path) as store:
            store.tune(beta=0.6)
            store.name_value(domain, 0, "hall")
            if name == "objects":
                store.tell("at(parcel) = hall and at(letter) = 1")
            for seen in observations[-UNCHECKPOINTED:]:
                store.observe(seen)
            if name == "objects":
                store.retire("letter")
                store.tell("at(card) = 2")
            target.unlink(missing_ok=True)
            store._file.database.execute("DELETE FROM checkpoints")
            store._file.database.execute("VACUUM INTO ?", (str(target),))
            target.with_suffix(".yaml").write_text(dump_config(store.learner.config))


if __name__ == "__main__":
    write_fixture(*sys.argv[1:])
