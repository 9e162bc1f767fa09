"""Stores that earlier releases wrote must open in this one.

`python test/store/test_store_formats.py PRESET` writes the fixture of the present format.
Never write one again once its format has been released.

Beside each store, the release that wrote it recorded its model in a .yaml file. A .json file has
its state, the events that changed its values, and the answers to the next observations.
"""

import dataclasses
import json
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from stored_runs import fill, flat_config, walk

from alp_ros.formats.config import dump_config, load_config
from alp_ros.model.observation import Observation
from alp_ros.store import Store
from alp_ros.store.file import FORMAT

FOLDER = Path(__file__).with_name("stores")
STEPS, UNCHECKPOINTED = 200, 3


def copied(fixture, folder):
    for file in FOLDER.glob(f"{fixture.stem}.db*"):
        shutil.copy(file, folder)
    return folder / f"{fixture.stem}.db"


@pytest.mark.parametrize("fixture", sorted(FOLDER.glob("*.db")), ids=lambda path: path.stem)
def test_a_stored_model_opens_and_carries_on(fixture, tmp_path):
    path = copied(fixture, tmp_path)
    expected = load_config(fixture.with_suffix(".yaml"))
    with Store.open(path) as store:
        domain = store.learner.domain
        assert store.steps == len(list(store.history())) >= 150
        assert store.learner.config.learning == expected.learning
        assert (domain.variables, domain.initial) == (
            expected.domain.variables,
            expected.domain.initial,
        )
        assert domain.actions == expected.domain.actions
        last = next(store.history(store.steps - 1))
        again = dataclasses.replace(last.observation, action=None)
        sensed = next(iter(last.step.state))
        assert store.observe(again).state[sensed] == last.step.state[sensed]


@pytest.mark.parametrize("recorded", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_model_answers_as_its_own_release_would(recorded, tmp_path):
    expected = json.loads(recorded.read_text())
    with Store.open(copied(recorded, tmp_path)) as store:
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
    assert list(FOLDER.glob(f"format{FORMAT}_*.db"))


def write_fixture(preset):
    """It has a checkpoint, steps after that, and each kind of change."""
    target, observations = FOLDER / f"format{FORMAT}_{preset}.db", walk(STEPS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.db")
        fill(path, flat_config(preset), observations[:-UNCHECKPOINTED])
        with Store.open(path) as store:
            store.tune(beta=0.6)
            store.name_value("room", 0, "hall")
            for seen in observations[-UNCHECKPOINTED:]:
                store.observe(seen)
            target.unlink(missing_ok=True)
            store._file.database.execute("VACUUM INTO ?", (str(target),))
            target.with_suffix(".yaml").write_text(dump_config(store.learner.config))


if __name__ == "__main__":
    write_fixture(*sys.argv[1:])
