"""`tell` and `retire` are journalled, however the store is got back."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from stored_runs import copied, fill, flat_config, walk, yard_config, yard_tour

from alp_ros import AlpError, Learner
from alp_ros.store import Store, checkpoints
from alp_ros.store.file import FORMAT

TOUR = yard_tour(50, boxes=("red",))


def news(store):
    """Taken twice, this would number the second parcel otherwise."""
    elsewhere = store.learner.values("robot")[-1]
    store.tell(f"at(parcel) = {elsewhere} and at(letter) = 0")
    store.retire("parcel")
    store.tell("at(parcel) = 0")
    store.retire("letter")


def known(store):
    return store.learner.state, store.learner.domain.variables


def killed(store, folder):
    """A copy of the files as they are while the store is open."""
    folder.mkdir()
    for suffix in ("", "-wal"):
        shutil.copy(f"{store.path}{suffix}", folder)
    return folder / store.path.name


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    fill(path := tmp_path_factory.mktemp("yard") / "model.db", yard_config(), TOUR[:44])
    return path


@pytest.mark.parametrize("upgraded", [False, True], ids=["same", "upgraded"])
@pytest.mark.parametrize("is_killed", [False, True], ids=["closed", "killed"])
@pytest.mark.parametrize("steps_after", [0, 3])
def test_news_is_taken_once(learned, tmp_path, monkeypatch, upgraded, is_killed, steps_after):
    path = shutil.copy(learned, tmp_path)
    with Store.open(path) as store:
        news(store)
        for seen in TOUR[44 : 44 + steps_after]:
            store.observe(seen)
        store.tell("at(card) = 1")
        store.retire("card")
        store.tell("at(card) = 0")
        expected = known(store)
        path = killed(store, tmp_path / "killed") if is_killed else path
    assert expected[0].keys() == {"robot", "at(red)", "at(parcel)", "at(card)"}
    assert (expected[0]["at(parcel)"], expected[0]["at(card)"]) == (0, 0)
    for version in ("next", "last") if upgraded else (None,):
        if version:
            monkeypatch.setattr(checkpoints, "code_version", lambda version=version: version)
        for opening in (Store.read, Store.open, Store.open, Store.read):
            with opening(path) as store:
                assert known(store) == expected


def test_the_journal_alone_gives_the_same_model(learned, tmp_path, caplog):
    with Store.open(path := shutil.copy(learned, tmp_path)) as store:
        news(store)
        for seen in TOUR[44:]:
            store.observe(seen)
        expected = store.learner.config
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM checkpoints")
    with Store.read(path) as store:
        assert store.learner.config == expected
        assert next(store.history(44)).told == {"at(parcel)": 0, "at(letter)": 0}
        assert "at(parcel)" not in store.learner_after(43).state
    assert not caplog.records


@pytest.mark.parametrize("preset", ["paper", "robust"])
@pytest.mark.parametrize("steps", [0, 20])
def test_a_told_state_outlasts_a_restart_with_the_config(tmp_path, preset, steps):
    path, config = tmp_path / "model.db", flat_config(preset)
    fill(path, config, walk(20)[:steps])
    with Store.open(path, config) as store:
        room = 0 if store.learner.state["pack"] else 1
        store.tell(f"pack = {room} and loaded = 0")
    with Store.open(path, config) as store:
        assert store.learner.state["pack"] == room


def test_a_learner_from_a_store_goes_on_as_the_store_would_and_writes_nothing(learned, tmp_path):
    with Store.open(path := shutil.copy(learned, tmp_path)) as store:
        news(store)
        learner = Learner.from_store(tmp_path)
        for seen in TOUR[44:]:
            assert learner.observe(**vars(seen)) == store.observe(seen)
    saved = Path(path).read_bytes()
    Learner.from_store(path).retire("parcel")
    assert Path(path).read_bytes() == saved
    for wrong, why in (("rpc_flat", "from_config"), (tmp_path / "no.db", "no such"), (3, "a path")):
        with pytest.raises(AlpError, match=why):
            Learner.from_store(wrong)


def test_refused_news_is_not_journalled(learned, tmp_path):
    with Store.open(path := shutil.copy(learned, tmp_path)) as store:
        before = known(store)
        for refused, text in ((store.tell, "at(parcel) = 9"), (store.retire, "parcel")):
            with pytest.raises(AlpError):
                refused(text)
    with Store.read(path) as store:
        assert known(store) == before


@pytest.mark.parametrize("fixture", ["format2_objects", "format3_objects"])
def test_an_earlier_format_is_converted_and_takes_news(fixture, tmp_path):
    with Store.open(path := copied(fixture, tmp_path)) as store:
        news(store)
        store.observe(TOUR[0])
        store.retire("green")
        expected = known(store)
    with Store.read(path) as store:
        assert (store._file.format, known(store)) == (FORMAT, expected)
