import statistics

import pytest
from scipy import stats

from alp_ros import AlpError, limits
from alp_ros.sim.robot import Robot
from alp_ros.sim.world import World


def carry_out(robot, actions):
    for action in actions:
        robot.command(action, 0.0)
        assert robot.finish(1.0) == action


def test_a_move_takes_time_and_the_truth_waits_for_its_end():
    robot = Robot(World(noise=0), duration=2.0)
    robot.command("E", 10.0)
    path = [robot.read(now)["x"] for now in (10.0, 10.8, 11.6, 11.9)]
    assert path == pytest.approx([0.5, 1.0, 1.5, 1.5])
    assert robot.finish(11.9) is None
    assert robot.truth["state"]["robot"] == 0
    assert robot.finish(12.0) == "E"
    assert (robot.truth["step"], robot.truth["state"]["robot"]) == (1, 1)
    assert robot.finish(99.0) is None


def test_commands_wait_their_turn():
    robot = Robot(World(), duration=1.0)
    for action in "EN":
        robot.command(action, 0.0)
    assert [robot.finish(now) for now in (1.0, 1.5, 2.0, 3.0)] == ["E", None, "N", None]


def test_a_flood_of_commands_is_refused():
    robot = Robot(World(), duration=1.0)
    for _ in range(limits.PENDING_COMPLETIONS):
        robot.command("L", 0.0)
    with pytest.raises(AlpError, match="commands are waiting"):
        robot.command("L", 0.0)


@pytest.mark.parametrize(
    ("sensor", "density"),
    [("x", stats.norm(0.5, 0.25)), ("tag", stats.beta(1, 5)), ("weight", stats.gamma(1, 0, 0.1))],
)
def test_a_windows_median_has_the_papers_density(sensor, density):
    medians = []
    for seed in range(10):
        robot = Robot(World(seed=seed), duration=1.0)
        for _ in range(300):
            carry_out(robot, "U")
            medians.append(statistics.median(robot.read(1.0)[sensor] for _ in range(9)))
    assert stats.kstest(medians, density.cdf).pvalue > 0.01


def test_a_loose_pack_falls_once_when_it_is_carried_off():
    robot = Robot(World(), duration=1.0)
    robot.loosen_pack()
    carry_out(robot, "EELE")
    assert robot.truth["state"] == {"robot": 2, "pack": 2, "loaded": 1}
    carry_out(robot, "W")
    assert robot.truth["state"] == {"robot": 1, "pack": 2, "loaded": 0}
    carry_out(robot, "ELW")
    assert robot.truth["state"] == {"robot": 1, "pack": 1, "loaded": 1}
