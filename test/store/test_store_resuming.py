import dataclasses
import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from stored_runs import fill, flat_config, learned, walk

from alp_ros import AlpError
from alp_ros.formats.config import dump_config, find_config, load_config, parse_config
from alp_ros.model.observation import Observation
from alp_ros.store import Store, StoreError, kept_learner

PRESETS = pytest.mark.parametrize("preset", ["robust", "paper"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder?" / "model #1.db"


def edited_flat(*replacements, extra=""):
    text = find_config("rpc_flat").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return parse_config(text + extra, "edited")


@PRESETS
def test_a_resumed_run_ends_as_an_unbroken_one(path, preset):
    config, observations = flat_config(preset), walk(200)
    answers = fill(path, config, observations[:70]) + fill(path, None, observations[70:130])
    answers += fill(path, config, observations[130:])
    with Store.read(path) as store:
        assert store.learner.config == learned(config, observations).config
        records = list(store.history())
        assert list(store.history(198)) == records[198:]
    assert [record.observation for record in records] == observations
    for record, answer in zip(records, answers, strict=True):
        assert record.step.confidence == pytest.approx(answer.confidence, abs=1e-4)
        assert dataclasses.replace(record.step, confidence=answer.confidence) == answer
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@PRESETS
def test_the_learned_domain_reads_back_equal(preset):
    config = learned(flat_config(preset), walk(300)).config
    assert len(config.domain.variables.values("robot")) >= 6
    assert parse_config(dump_config(config), "learned") == config


def test_a_reader_replays_tuning_and_names_while_the_writer_carries_on(path):
    observations = walk(60)
    with Store.open(path, flat_config()) as writer:
        for number, seen in enumerate(observations):
            writer.observe(seen, time=number / 2)
            if number == 20:
                writer.tune(beta=1, alpha=0.9)
                writer.name_value("room", 1, "hall")
        with Store.read(path) as reader:
            expected = writer.learner.config
            writer.observe(observations[-1])
            assert (reader.steps, reader.learner.config) == (60, expected)
            assert reader.learner_after(5).config.learning.beta == 0.5
            assert [record.time for record in reader.history(58)] == [29.0, 29.5]
            with pytest.raises(StoreError, match="not open for writing"):
                reader.observe(observations[0])
    assert expected.domain.variables.names == {"room": {1: "hall"}}


def test_any_step_can_be_revisited_from_a_few_checkpoints(path, monkeypatch):
    monkeypatch.setattr(kept_learner, "_LEARNING_PER_CHECKPOINT", 0)
    monkeypatch.setattr(kept_learner, "_LEAST_SECONDS_OF_LEARNING", 0)
    observations = walk(80)
    fill(path, flat_config(), observations)
    with closing(sqlite3.connect(path)) as database:
        kept = [steps for (steps,) in database.execute("SELECT steps FROM checkpoints")]
    assert (len(kept), kept[-1]) == (8, 80)
    assert max(np.diff([0, *kept])) <= 20
    with Store.read(path) as store:
        for step in (0, kept[3] - 1, kept[3], 79):
            expected = learned(flat_config(), observations[: step + 1])
            assert store.learner_after(step).rivals() == expected.rivals()


def test_odd_input_is_replayed_as_it_was_learned(path):
    odd = {"x": np.float32(1.4), "y": math.nan, "tag": None, "weight": np.int64(0)}
    action = "'); DROP TABLE steps; -- 🤖"
    with Store.open(path, flat_config()) as store:
        with pytest.raises(AlpError, match="not a sensor"):
            store.observe(Observation("E", {"z": 1.0}))
        store.observe(Observation(action, odd, failed=True))
        with Store.read(path) as reader:
            assert reader.learner.config == store.learner.config
            (record,) = reader.history()
    assert (record.observation.action, record.observation.failed) == (action, True)


@pytest.mark.parametrize("mishap", [AlpError, KeyboardInterrupt])
def test_a_batch_that_fails_leaves_no_trace(path, mishap):
    observations = walk(1300)
    fill(path, flat_config(), observations[:20])
    with pytest.raises(mishap), Store.open(path) as store, store.batch():
        for seen in observations[20:]:
            store.observe(seen)
        raise mishap
    with Store.read(path) as store:
        assert store.learner.config == learned(flat_config(), observations[:20]).config


def test_a_store_with_no_steps_takes_any_config(path):
    fill(path, flat_config(), [])
    fill(path, load_config("rpc_scratch"), [])
    with Store.read(path) as store:
        assert store.prior == load_config("rpc_scratch")


def test_what_a_config_may_change_on_resuming(path):
    fill(path, flat_config(), walk(30))
    config = edited_flat(
        ("topic: pose", "topic: amcl_pose"),
        ("preset: robust", "alpha: 0.8, exploration: random"),
        ("actions:\n", "actions:\n  dock: []\n"),
        extra="names: {room: {0: hall}}\nforbidden: {dock: loaded = 1}\n",
    )
    Store.open(path, config).close()
    with Store.read(path) as store:
        resumed = store.learner.config
    assert (resumed.sensing, resumed.learning) == (config.sensing, config.learning)
    assert resumed.domain.forbidden == config.domain.forbidden
    assert resumed.domain.variables.names == {"room": {0: "hall"}}
    assert parse_config(dump_config(resumed), "resumed") == resumed


def test_a_name_given_later_outlasts_the_configs(path):
    config = edited_flat(extra="names: {room: {0: hall}}")
    fill(path, config, walk(5))
    with Store.open(path) as store:
        store.name_value("room", 0, "lobby")
    with Store.open(path, config) as store:
        assert store.learner.domain.variables.names == {"room": {0: "lobby"}}


def test_the_exported_domain_resumes_its_own_store_again_and_again(path):
    observations = walk(150)
    fill(path, flat_config(), observations[:50])
    with Store.read(path) as store:
        exported = parse_config(dump_config(store.learner.config), "domain.yaml")
    fill(path, exported, observations[50:100])
    fill(path, exported, observations[100:])
    with Store.read(path) as store:
        assert store.learner.config == learned(flat_config(), observations).config


@pytest.mark.parametrize(
    ("edit", "section"),
    [
        (("loaded", "carrying"), "variables"),
        (("room: 4", "room: 5"), "domains"),
        (("then: {loaded: 0}", "then: {loaded: 1}"), "rules"),
        (("mean: 1.5", "mean: 1.6"), "sensors"),
        (("preset: robust", "preset: paper"), "preset"),
    ],
)
def test_a_config_with_other_knowledge_is_refused(path, edit, section):
    fill(path, flat_config(), walk(10))
    before = path.read_bytes()
    with pytest.raises(StoreError, match=f"differs in its {section}"):
        Store.open(path, edited_flat(edit))
    assert path.read_bytes() == before
    Store.open(path).close()
