"""A store outlives the learner that wrote it: in format 1, or in another version."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing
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

import alp_ros
from alp_ros.formats.config import load_config
from alp_ros.store import Store, checkpoints, kept_learner

KILLED_WHILE_MIGRATING = """
import os, signal, sys
from alp_ros.store import Store
from alp_ros.store.checkpoints import Checkpoints

def record_and_die(self, record=Checkpoints.record_takeover):
    self._file.database.execute("PRAGMA cache_size = 0")  # so that changed pages reach the disk
    record(self)
    os.kill(os.getpid(), signal.SIGKILL)

Checkpoints.record_takeover = record_and_die
Store.open(sys.argv[1])
"""


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, parameters).fetchall()


def contents(path):
    with Store.read(path) as store:
        return store.learner.config, list(store.history())


def answers(steps):
    return [(step.action, step.state) for step in steps]


@pytest.mark.parametrize("name", ["format1_named", "format1_killed", "format2_robust"])
def test_reading_changes_nothing_and_gives_what_resuming_does(name, tmp_path):
    path = copied(name, tmp_path)
    read = contents(path)
    for fixture in FIXTURES.glob(f"{name}.db*"):
        assert (tmp_path / fixture.name).read_bytes() == fixture.read_bytes()
    Store.open(path).close()
    assert sql(path, "PRAGMA user_version") == [(4,)]
    assert contents(path) == read


def test_a_migration_that_is_killed_leaves_format_1_whole(tmp_path):
    path = copied("format1_named", tmp_path)
    before = contents(path)
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_MIGRATING, path], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert contents(path) == before
    assert sql(path, "PRAGMA user_version") == [(1,)]
    Store.open(path).close()
    assert contents(path) == before


def test_a_store_of_format_1_resumes_with_its_own_export(tmp_path):
    path, exported = copied("format1_named", tmp_path), load_config(FIXTURES / "format1_named.yaml")
    for _ in range(2):
        with Store.open(path, exported) as store:
            assert store.learner.domain.actions == exported.domain.actions


def test_a_migrated_store_learns_on(tmp_path):
    path, observations = copied("format1_robust", tmp_path), walk(260)[200:]
    exported = load_config(FIXTURES / "format1_robust.yaml")
    steps = fill(path, None, observations[:30]) + fill(path, None, observations[30:])
    assert [step.number for step in steps] == list(range(200, 260))
    model, _ = contents(path)
    assert without_origins(model.domain.variables) == exported.domain.variables
    assert model.domain.variables.learned == {"room": (4, 5)}
    for seen, step in zip(observations, steps, strict=True):
        for axis in "xy":
            centre = exported.domain.sensors[axis].known[(step.state["robot"],)].mean
            assert seen.readings[axis] == pytest.approx(centre, abs=0.7)


def test_an_old_step_is_explained_with_the_answer_given_then(alp, tmp_path):
    path = copied("format1_robust", tmp_path)
    fill(path, None, walk(202)[200:])
    old, new = (alp("show", path, "--step", step) for step in (199, 201))
    assert (old.status, new.status) == (0, 0)
    assert "robot = 2" in old.out
    assert "Another version of the learner" in old.out
    assert "Another version" not in new.out


def test_the_journal_keeps_vectors_aborts_durations_and_new_objects(tmp_path):
    path, tour = tmp_path / "model.db", yard_tour(40)
    steps = fill(path, yard_config(), tour[:6]) + fill(path, None, tour[6:])
    _, records = contents(path)
    assert [record.observation for record in records] == tour
    assert answers(record.step for record in records) == answers(steps)
    assert "at(blue)" not in records[0].step.state
    assert records[-1].step.state["at(blue)"] is not None
    assert answers(steps) == answers(fill(tmp_path / "unbroken.db", yard_config(), tour))


@pytest.mark.parametrize("published", [0, 6, 40], ids="a model of {} steps".format)
def test_another_version_goes_on_with_the_same_values(published, tmp_path, monkeypatch):
    path, crashed, tour = tmp_path / "model.db", tmp_path / "crashed.db", yard_tour(50)
    monkeypatch.setattr(kept_learner, "_LEAST_SECONDS_OF_LEARNING", float("inf"))
    fill(path, yard_config(), tour[:published])
    with Store.open(path) as store:
        for seen in tour[published:40]:
            store.observe(seen)
        store.name_value("place", 1, "bay")
        store._file.database.execute("VACUUM INTO ?", (str(crashed),))
        before = store.learner.domain
    expected = answers(fill(path, None, tour[40:]))

    monkeypatch.setattr(checkpoints, "code_version", lambda: "another")
    sql(crashed, "UPDATE checkpoints SET snapshot = 'of no use to it'")
    with Store.open(crashed) as store:
        domain = store.learner.domain
        assert (domain.variables, domain.initial) == (before.variables, before.initial)
        assert store.first_own_step == 40
    assert answers(fill(crashed, None, tour[40:])) == expected


def test_a_snapshot_that_cannot_be_used_gives_way_to_the_published_model(tmp_path, caplog):
    path = tmp_path / "model.db"
    fill(path, flat_config(), walk(60))
    before = contents(path)
    sql(path, "UPDATE checkpoints SET snapshot = ?", zlib.compress(b'{"version": 0}'))
    Store.open(path).close()
    assert "goes on from the published model" in caplog.text
    caplog.clear()
    assert contents(path) == before
    assert not caplog.text


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("learning/robust/learner.py", "self._tracker", "self._belief"),
        ("learning/robust/history.py", "self.readings = {", "self.extra = self.readings = {"),
        ("planning/experience.py", "self._searched", "self._visited"),
    ],
    ids=["a renamed field", "a new field", "a field of the explorer"],
)
def test_a_change_to_private_state_needs_nobody_to_raise_a_version(file, old, new, tmp_path):
    path, observations = tmp_path / "model.db", walk(120)
    fill(path, flat_config(), observations[:100])
    package = Path(alp_ros.__file__).parent
    source = shutil.copytree(package, tmp_path / "next" / "alp_ros") / file
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    folders = {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path / "next", FIXTURES.parent)))}
    learn_on = "import sys, stored_runs as r; r.fill(sys.argv[1], None, r.walk(120)[100:])"
    command = [sys.executable, "-c", learn_on, path]
    subprocess.run(command, cwd=tmp_path, env=os.environ | folders, check=True)
    assert [steps for (steps,) in sql(path, "SELECT steps FROM learners")] == [0, 100]
    _, records = contents(path)
    unbroken = fill(tmp_path / "unbroken.db", flat_config(), observations)
    assert answers(record.step for record in records) == answers(unbroken)
