"""A node where alp_ros_interfaces is not installed. Its name says which."""

import sys


def main():
    sys.modules["alp_ros_interfaces"] = None  # not on import, which collecting the tests does
    from alp_ros.nodes import executive, learner

    return (executive if "__node:=alp_executive" in sys.argv else learner).main()
