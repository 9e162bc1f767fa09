import pytest

from alp_ros import AlpError
from alp_ros.nodes.executive.backoff import Backoff


def test_the_pause_doubles_up_to_a_limit_until_a_server_is_given_up():
    backoff = Backoff(longest=10)
    pauses = [backoff.after_abort("aborted", "nav", f"go({n})", n == 0) for n in range(7)]
    assert (pauses, backoff.cause) == ([0.25, 0.5, 1, 2, 4, 8, 10], "aborted")
    with pytest.raises(AlpError, match="the last of 8 tries"):
        backoff.after_abort("aborted", "nav", "go(7)", is_planned=False)


def test_an_exploration_may_find_many_actions_that_do_not_work():
    backoff = Backoff(longest=10)
    tries = [*range(20), 0, 0]
    pauses = [backoff.after_abort("aborted", "arm", f"pick({n})", False) for n in tries]
    assert pauses == [0.25] * 20 + [0.5, 1]
