"""alp_node with a limit on pending completions that a test can reach."""

from alp_ros import limits
from alp_ros.nodes import learner


def main():
    limits.PENDING_COMPLETIONS = 20
    return learner.main()
