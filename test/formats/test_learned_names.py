"""Whatever a robot calls its objects, actions and labels, the domain that is written loads."""

import random

import pytest

from alp_ros import AlpError, Learner
from alp_ros.formats.config import dump_config, load_config, parse_config
from alp_ros.model.names import quoted

CONFIG = """
domains: {place: 2, box: [red]}
variables: {robot: place, at(box): place, held(box): bool}
actions:
  pick: {parameters: {b: box}}
  go: {parameters: {to: place}}
sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  sign: {given: [robot], family: categorical}
  size: {parameters: {b: box}, given: [b], new: {sigma: 0.1}}
  grip:
    parameters: {b: box}
    given: [held(b)]
    known: {true: {mean: 1, sigma: 0.1}, false: {mean: 0, sigma: 0.1}}
"""
WORDS = [
    *["-1", "+1", "0", "1", "7", "007", "08", "1.0", "1e3", "0x1F", "\u0663", "true", "no", "null"],
    *["b", "to", "robot", "at(red)", "and", "<<", "a\tb", "a\xa0b", "\x1b[0m", "a\ud800", "\u53a8"],
]
PIECES = [*"01-+.ab ,()[]{}:#*&!|>'\"%@`~=\\\n", "e\u0301", "\u2028"]


def teach(learner, boxes, place, action, sign):
    for step in range(16):
        box = boxes[step // 4 % len(boxes)]
        acts = [action, f"pick({quoted(box)})", f"go({quoted(place)})", "drop"]
        readings = {"x": 4.0 * (step % 4 > 1), "sign": [sign, "plain"][step % 4 > 1]}
        for size, each in enumerate(boxes):
            readings[f"grip({quoted(each)})"] = float(each == box and step % 4 in (1, 2))
            readings[f"size({quoted(each)})"] = size
        learner.observe(acts[step % 4] if step else None, readings)


def check_reads_back(learner):
    text = dump_config(learner.config)
    loaded = parse_config(text.encode().decode(), "domain.yaml")
    assert loaded == learner.config
    assert Learner(loaded).domain.variables == learner.domain.variables


@pytest.mark.parametrize("word", WORDS, ids=ascii)
def test_an_awkward_word_is_learned_and_reads_back(word):
    learner = Learner(parse_config(CONFIG, ""))
    teach(learner, ["red", word], "1" if word.isdecimal() else word + "'", word, word)
    assert len(learner.domain.variables.names["box"]) == 2
    check_reads_back(learner)


@pytest.mark.parametrize("seed", range(40))
def test_random_names_are_refused_or_read_back(seed):
    chance = random.Random(seed)

    def name():
        made_up = "".join(chance.choices(PIECES, k=chance.randint(1, 4)))
        return chance.choice([made_up, chance.choice(WORDS)])

    learner = Learner(parse_config(CONFIG, ""))
    for _ in range(5):
        try:
            teach(learner, [name(), name()], name(), name(), name())
            break
        except AlpError:
            continue
    assert learner.steps >= 16
    check_reads_back(learner)


def test_a_model_with_numbered_tags_is_checked_and_learns_on(alp, tmp_path):
    (config := tmp_path / "c.yaml").write_text(CONFIG)
    (log := tmp_path / "a.csv").write_text("action,x,sign,grip(-1),grip(7)\npick(-1),0,a,1,0\n")
    written = tmp_path / "out/domain.yaml"
    assert alp("learn", log, "--config", config, "--out", written.parent).status == 0
    assert alp("check", written).status == 0
    assert alp("learn", log, "--config", written, "--out", written.parent).status == 0
    assert [*load_config(written).domain.variables.names["box"].values()] == ["red", "-1", "7"]
