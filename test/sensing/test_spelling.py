"""Actions and labels as planners and robots spell them."""

import pytest
from recordings import Rig, standard_types, text

from alp_ros.formats.config import parse_config
from alp_ros.sensing.assembler import Assembler
from alp_ros.sensing.spelling import Spelling

CONFIG = parse_config(
    """
domains: {room: [hall, living room]}
variables: {robot: room}
actions:
  move_to: {parameters: {to: room}}
  dock: []
sensors:
  sign:
    source: {topic: sign, type: std_msgs/String}
    given: [robot]
    family: categorical
    known: {hall: {chances: {Hall: 0.9}}}
""",
    "config.yaml",
)


@pytest.mark.parametrize(
    ("logged", "meant"),
    [
        ("(move_to hall)", "move_to(hall)"),
        ("(MOVE-TO  LIVING_ROOM)", "move_to(living room)"),
        ("(move_to hall):5001", "move_to(hall)"),
        ("5.001: (move_to hall)  [5.000]", "move_to(hall)"),
        ("0\t(move_to hall)\t5", "move_to(hall)"),
        ("(move_to hall) [0, 5]", "move_to(hall)"),
        ("move_to hall", "move_to(hall)"),
        ("move_to\uff08hall\uff09", "move_to(hall)"),
        ("(dock )", "dock"),
        ("(pick r2 cup):0", "pick(r2, cup)"),
        ("turn left", "turn left"),
        ("(1, 0)", "(1, 0)"),
    ],
)
def test_an_action_is_read_as_the_config_spells_it(logged, meant):
    assert Spelling(CONFIG.domain).action(logged) == meant


def test_topics_are_respelt_as_a_file_is():
    rig = Rig({})
    rig.assembler = Assembler(CONFIG.sensing, CONFIG.domain.sensors, standard_types())
    rig.assembler.spell_as(CONFIG.domain)
    rig.done(0, "(move_to HALL):0")
    rig.send(0.2, "sign", text("HALL"))
    assert rig.take(1) == [("move_to(hall)", {"sign": "Hall"})]
