"""A person's edits are journalled as a review's are, and last through a crash and an upgrade."""

import pytest
from stored_runs import fill, flat_config, walk

from alp_ros.errors import AlpError
from alp_ros.model.edits import Edit
from alp_ros.store import Store, checkpoints, kept_learner

EDITS = {"merge": Edit("merge", "room", 5, 4), "retire": Edit("retire", "room", 5)}
WALK = walk(330)


def rooms_of(domain):
    """Those that its values, its densities and its tables speak of."""
    tables = [rule.table for rules in domain.actions.values() for rule in rules if rule.table]
    rows = {room for t in tables for key, row in t.rows.items() for room in (*key, row.value)}
    known = {room for (room,) in domain.sensors["x"].known}
    return set(domain.variables.domains["room"]), known, rows - {None}


@pytest.fixture
def crashed_after(tmp_path, monkeypatch):
    """Gives a store that was never closed, and the domain just after the edit."""

    def crash(edit, later):
        monkeypatch.setattr(kept_learner, "_LEAST_SECONDS_OF_LEARNING", float("inf"))
        fill(tmp_path / "model.db", flat_config(), WALK[:280])
        with Store.open(tmp_path / "model.db") as store:
            for seen in WALK[280:300]:
                store.observe(seen)
            assert store.learner.values("robot") == [0, 1, 2, 3, 4, 5]
            store.edit(edit)
            for seen in WALK[300 : 300 + later]:
                store.observe(seen)
            store._file.database.execute("VACUUM INTO ?", (str(tmp_path / "crashed.db"),))
            return tmp_path / "crashed.db", store.learner.domain

    return crash


@pytest.mark.parametrize("kind", EDITS)
def test_nothing_speaks_of_a_value_that_is_gone(kind, crashed_after):
    _, domain = crashed_after(EDITS[kind], later=0)
    assert rooms_of(domain) == ({0, 1, 2, 3, 4},) * 3
    assert domain.variables.next_value("room") == 6


def test_a_merge_adds_the_readings_of_both_values(tmp_path):
    fill(tmp_path / "model.db", flat_config(), WALK)
    with Store.open(tmp_path / "model.db") as store:
        store.edit(Edit("retire", "room", 99))  # learns from the steps that wait
        before = store.learner.domain.sensors["x"].counts
        store.edit(EDITS["merge"])
        assert store.learner.domain.sensors["x"].counts[4,] == before[4,] + before[5,]


@pytest.mark.parametrize("later", [0, 30])
@pytest.mark.parametrize("kind", EDITS)
def test_a_replay_makes_the_edit_again(kind, later, crashed_after):
    path, domain = crashed_after(EDITS[kind], later)
    with Store.open(path) as store:
        assert (store.learner.domain, store.first_own_step) == (domain, 0)


@pytest.mark.parametrize("later", [0, 30])
@pytest.mark.parametrize("kind", EDITS)
def test_another_version_keeps_the_edit(kind, later, crashed_after, monkeypatch):
    path, domain = crashed_after(EDITS[kind], later)
    monkeypatch.setattr(checkpoints, "code_version", lambda: "another")
    with Store.open(path) as store:
        assert store.first_own_step == 300 + later
        values, known, _ = rooms_of(store.learner.domain)
        assert values == known == rooms_of(domain)[0]
        assert 5 not in values


def test_the_papers_algorithm_refuses_a_merge_and_journals_nothing(tmp_path):
    fill(tmp_path / "model.db", flat_config("paper"), WALK[:20])
    with Store.open(tmp_path / "model.db") as store, pytest.raises(AlpError, match="cannot merge"):
        store.edit(Edit("merge", "room", 1, 0))
    with Store.read(tmp_path / "model.db") as store:
        assert {0, 1} <= set(store.learner.values("robot"))
