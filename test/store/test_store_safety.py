import json
import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import stored_runs
from stored_runs import fill, flat_config, learned, walk

from alp_ros import limits
from alp_ros.store import Store, StoreError

NOBODY = 65534


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "model.db"
    fill(path, flat_config(), walk(100))
    return path


@contextmanager
def writer(path, steps):
    """Another process that learns up to that step. It is killed on leaving."""
    command = [sys.executable, stored_runs.__file__, path, "robust", str(steps)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            assert process.stdout.readline() == "opening\n"
            yield process
        finally:
            process.kill()


def test_fifty_kills_lose_no_published_step(tmp_path):
    rng, path, stored = random.Random(0), tmp_path / "robot" / "model.db", 0
    published = {}
    for kill in range(50):
        with writer(path, stored + 20) as process:
            # Some die while opening, most while stepping, and some while closing.
            lines = [process.stdout.readline() for _ in range(rng.choice([0, 1, 3, 8, 15, 20]))]
            time.sleep(rng.uniform(0, 0.02 if not lines else 0.002))
            process.kill()
            lines += process.stdout.readlines()
            assert process.wait() == -signal.SIGKILL
        published.update(json.loads(line) for line in lines if line.endswith("\n"))
        # A copy is checked, so that the next writer meets the files as the crash left them.
        copy = tmp_path / f"after kill {kill}"
        if path.parent.exists():
            shutil.copytree(path.parent, copy)
        with Store.open(copy / path.name, flat_config()) as store:
            states = {record.step.number: record.step.state for record in store.history()}
            stored = store.steps
        assert published.items() <= states.items()

    observations = walk(stored + 20)
    fill(path, flat_config(), observations[stored:])
    assert len(published) > 200
    with Store.read(path) as store:
        assert store.learner.config == learned(flat_config(), observations).config


def test_each_step_is_synced_to_a_log(path):
    with Store.open(path) as store:
        database = store._file.database
        assert database.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL
        assert database.execute("PRAGMA journal_mode").fetchone() == (b"wal",)
        store.observe(walk(2)[1])
        assert not database.in_transaction


@contextmanager
def no_room_past(size):
    """The system refuses to grow any file of this process, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def refusals(store, observations):
    messages = []
    with no_room_past(0):
        for seen in observations:
            try:
                store.observe(seen)
            except StoreError as error:
                messages.append(str(error))
    return messages


def test_a_full_disk_is_reported_and_loses_nothing_once_there_is_room(path):
    observations = walk(130)
    with Store.open(path) as store:
        store.observe(observations[100])
        messages = refusals(store, observations[101:120])
        assert len(messages) == 19
        assert "disk has room" in messages[0]
        with Store.read(path) as reader:
            assert reader.learner.config == learned(flat_config(), observations[:101]).config
        for seen in observations[120:]:
            store.observe(seen)
    with Store.open(path) as store:
        assert store.learner.config == learned(flat_config(), observations).config


def test_a_disk_that_stays_full_leaves_the_store_whole(path, caplog):
    observations = walk(110)
    store = Store.open(path)
    store.observe(observations[100])
    refusals(store, observations[101:])
    with no_room_past(0):
        store.close()
    assert "the last 9 steps were not saved" in caplog.text
    with Store.open(path) as store:
        assert store.learner.config == learned(flat_config(), observations[:101]).config


def test_no_transition_is_learned_across_steps_that_were_dropped(path, monkeypatch):
    monkeypatch.setattr(limits, "PENDING_COMPLETIONS", 3)
    observations = walk(112)
    with Store.open(path) as store:
        assert len(refusals(store, observations[100:110])) == 10
        steps = [store.observe(seen) for seen in observations[110:]]
    assert [(s.number, s.action) for s in steps] == [(103, None), (104, observations[111].action)]


@contextmanager
def without_root():
    """Root may write anywhere."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.parametrize("folder_mode", [0o555, 0o777])
def test_a_read_only_store_can_be_read_but_not_resumed(path, folder_mode):
    with tempfile.TemporaryDirectory() as name:  # unlike tmp_path, anyone can reach it
        copy, config = Path(shutil.copy(path, name)), flat_config()
        copy.chmod(0o444)
        copy.parent.chmod(folder_mode)
        with without_root():
            with pytest.raises(StoreError, match="are writable"):
                Store.open(copy, config)
            with Store.read(copy) as store:
                assert store.learner.steps == 100
        assert copy.read_bytes() == path.read_bytes()
        assert list(copy.parent.iterdir()) == [copy]


def run_sql(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement, parameters)


def overwrite(path, start, content):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(content)


def another_database(path):
    path.unlink()
    run_sql(path, "CREATE TABLE steps (count INTEGER)")


HARMS = {
    "text": (lambda path: path.write_text("domains: {room: 4}\n" * 20), "not an alp_ros store"),
    "one byte": (lambda path: path.write_text("x"), "not an alp_ros store"),
    "another database": (another_database, "not an alp_ros store"),
    "newer": (lambda path: run_sql(path, "PRAGMA user_version = 5"), "format 5.*upgrade"),
    "truncated": (lambda path: os.truncate(path, path.stat().st_size // 2), "damaged"),
    "zeroed page": (lambda path: overwrite(path, 3 * 4096, bytes(4096)), "damaged"),
    "one reading": (lambda p: overwrite(p, p.read_bytes().index(b'{"x":') + 7, b"\xff"), "damaged"),
    "lost step": (lambda path: run_sql(path, "DELETE FROM steps WHERE number = 7"), "damaged"),
    "lost config": (lambda path: run_sql(path, "DELETE FROM configs"), "damaged"),
    "lost table": (lambda path: run_sql(path, "DROP TABLE changes"), "damaged"),
    "checkpoint": (lambda path: run_sql(path, "UPDATE checkpoints SET snapshot = 'x'"), "damaged"),
    "model": (lambda path: run_sql(path, "UPDATE models SET data = 'x'"), "damaged"),
    "lost version": (lambda path: run_sql(path, "DELETE FROM learners"), "damaged"),
}


@pytest.mark.parametrize("harm", HARMS)
def test_an_unsound_file_is_refused_and_left_as_it_is(path, harm):
    do_harm, message = HARMS[harm]
    do_harm(path)
    before = path.read_bytes()
    with pytest.raises(StoreError, match=message):
        Store.open(path, flat_config())
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_random_damage_is_refused_or_harmless(path):
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    with Store.read(path) as store:
        expected = store.learner.config, list(store.history())
    for _ in range(60):
        path.write_bytes(whole)
        page_starts = range(0, len(whole), 4096)
        place = rng.choice(
            [rng.randrange(len(whole) - 8), rng.choice(page_starts), rng.randrange(4096)]
        )
        overwrite(path, place, rng.randbytes(8))
        try:
            with Store.open(path, flat_config()) as store:
                assert (store.learner.config, list(store.history())) == expected
        except StoreError:
            refused += 1
    assert refused > 20


def test_a_second_writer_is_refused_until_the_first_has_gone(path):
    link = path.with_name("link.db")
    link.symlink_to(path)
    with Store.open(path):
        for name in (path, link):
            with pytest.raises(StoreError, match="another process is writing"):
                Store.open(name)
        with writer(path, 101) as process:
            assert process.wait() == 1
    with Store.open(link) as store:
        assert store.steps == 100


def test_only_a_store_of_zero_bytes_starts_afresh_with_a_warning(tmp_path, caplog):
    path = tmp_path / "model.db"
    for _ in ("a new store", "one with no steps"):
        Store.open(path, flat_config()).close()
    assert caplog.messages == []
    os.truncate(path, 0)
    Store.open(path, flat_config()).close()
    (warning,) = caplog.messages
    assert f"{path} has zero bytes, so learning starts afresh" in warning


def test_the_log_of_a_store_of_zero_bytes_is_not_lost(tmp_path):
    path, log = tmp_path / "model.db", tmp_path / "model.db-wal"
    path.touch()
    log.write_bytes(b"steps")
    for opening in (lambda: Store.open(path, flat_config()), lambda: Store.read(path)):
        with pytest.raises(StoreError, match=r"damaged \(it has zero bytes"):
            opening()
    assert (path.read_bytes(), log.read_bytes()) == (b"", b"steps")


def test_paths_that_hold_no_store(tmp_path):
    (tmp_path / "file").touch()
    for opening, message in [
        (lambda: Store.open(tmp_path / "absent.db"), "no such store"),
        (lambda: Store.read(tmp_path / "absent.db"), "no such store"),
        (lambda: Store.read(tmp_path / "file"), "is empty"),
        (lambda: Store.open(tmp_path, flat_config()), "not a file"),
        (lambda: Store.open(tmp_path / "file" / "model.db", flat_config()), "cannot use"),
    ]:
        with pytest.raises(StoreError, match=message):
            opening()
    assert [file.name for file in tmp_path.iterdir()] == ["file"]
