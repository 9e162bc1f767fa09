"""`ignored`: readings that are accepted and not used."""

import pytest

from alp_ros import AlpError, Learner
from alp_ros.formats.config import load_config, parse_config
from alp_ros.model.observation import Observation
from alp_ros.store import Store

PLAIN = """
domains: {place: 1}
variables: {robot: place}
actions: {go: {parameters: {to: place}}}
sensors: {x: {given: [robot], new: {sigma: 0.1}}}
"""
IGNORING = PLAIN + "ignored: [slots, X, faild]"


def test_they_change_nothing_and_any_other_is_still_refused():
    plain, ignoring = (Learner(parse_config(text, "")) for text in (PLAIN, IGNORING))
    extra = {"slots": "two", "slots(red)": [1, 2], "to.slots": 3}
    for x in (0.0, 5.0, 0.1, 5.1):
        assert ignoring.observe("go", {"x": x, **extra}) == plain.observe("go", {"x": x})
    with pytest.raises(AlpError, match="'slot' is not a sensor"):
        ignoring.observe("go", {"slot": 1})


def test_a_sensor_cannot_be_ignored():
    with pytest.raises(AlpError, match=r"line 6.*'x' is a sensor"):
        parse_config(PLAIN + "ignored: [x]", "")


def test_their_columns_are_not_read_and_the_model_keeps_the_list(alp, tmp_path, caplog):
    (config := tmp_path / "robot.yaml").write_text(IGNORING)
    (log := tmp_path / "log.csv").write_text("action,x,X,faild\n,0,a,1\ngo,5,b,1\n")
    outcome = alp("learn", log, "--config", config, "--out", tmp_path / "out")
    assert (outcome.status, caplog.text) == (0, "")
    assert load_config(tmp_path / "out/domain.yaml").domain.ignored == ("slots", "X", "faild")
    log.write_text("action,X\n,0\n")
    assert "no column is named for sensor 'x'" in alp("learn", log, "--out", tmp_path / "out").err


def test_a_store_follows_the_latest_list(tmp_path):
    path, seen = tmp_path / "model.db", Observation("go", {"x": 0.0, "slots": 2.0})
    with Store.open(path, parse_config(PLAIN, "")) as store:
        store.observe(Observation(None, {"x": 0.0}))
    with Store.open(path, parse_config(IGNORING, "")) as store:
        store.observe(seen)
        assert store.learner.domain.ignored
    with Store.open(path, parse_config(PLAIN, "")) as store:
        assert store.learner_after(1).steps == 2
        with pytest.raises(AlpError, match="not a sensor"):
            store.observe(seen)
