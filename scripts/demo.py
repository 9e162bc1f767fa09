"""`make demo`: play the demo on ROS 2 where there is one, and in one process otherwise."""

import signal
import sys

from alp_ros.errors import AlpError
from alp_ros.sim import demo


def main() -> int:
    try:
        from alp_ros.nodes.demo import three_nodes
    except ImportError as error:
        print(f"ROS 2 cannot be had here ({error}),\nso the same scenario runs in one process.\n")
        return 0 if demo.play(demo.OneProcess()) else 1
    print("The simulator, the learner and the executive run as three ROS 2 nodes over DDS.\n")
    with three_nodes() as stage:
        return 0 if demo.play(stage) else 1


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the nodes are stopped too
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except AlpError as error:
        sys.exit(f"demo: {error}")
