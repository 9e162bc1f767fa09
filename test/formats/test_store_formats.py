"""Stores that earlier releases wrote must open in this one.

`python test/formats/test_store_formats.py PRESET` writes the fixture of the present format.
Never write one again once its format has been released.
"""

import dataclasses
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from stored_runs import fill, flat_config, walk

from alp_ros.formats.config import dump_config, load_config
from alp_ros.formats.store import Store
from alp_ros.formats.store.file import FORMAT

FOLDER = Path(__file__).with_name("stores")
STEPS, UNCHECKPOINTED = 200, 3


@pytest.mark.parametrize("fixture", sorted(FOLDER.glob("*.db")), ids=lambda path: path.stem)
def test_a_stored_model_opens_and_carries_on(fixture, tmp_path):
    path = shutil.copy(fixture, tmp_path)
    expected = load_config(fixture.with_suffix(".yaml"))
    with Store.open(path) as store:
        domain = store.learner.domain
        assert (store.steps, len(list(store.history()))) == (STEPS, STEPS)
        assert store.learner.config.learning == expected.learning
        assert (domain.variables, domain.initial) == (
            expected.domain.variables,
            expected.domain.initial,
        )
        assert domain.actions == expected.domain.actions
        last = next(store.history(STEPS - 1))
        again = dataclasses.replace(last.observation, action=None)
        assert store.observe(again).state["robot"] == last.step.state["robot"]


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
