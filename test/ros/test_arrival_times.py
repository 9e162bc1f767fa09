import pytest

from alp_ros.nodes.learner.inlet import arrival_time

SECOND = 10**9
SINCE, NOW, ASKED = 100 * SECOND, 102 * SECOND, 102 * SECOND + 500
SENT = 101 * SECOND


@pytest.mark.parametrize(
    ("received", "sent", "expected"),
    [
        pytest.param(SENT + 7, SENT, SENT + 7, id="Fast DDS"),
        pytest.param(NOW + 7, NOW - 7, NOW + 7, id="Fast DDS, during the round of takes"),
        pytest.param(0, SENT, SENT, id="Cyclone on Humble"),
        pytest.param(ASKED + 7, SENT, SENT, id="Cyclone on Jazzy"),
        pytest.param(0, 50 * SECOND, NOW, id="a sender whose clock is behind"),
        pytest.param(ASKED + 7, 150 * SECOND, NOW, id="a sender whose clock is ahead"),
    ],
)
def test_a_message_is_timed_by_the_best_that_dds_gives(received, sent, expected):
    info = {"received_timestamp": received, "source_timestamp": sent}
    assert arrival_time(info, SINCE, NOW, ASKED) == expected
