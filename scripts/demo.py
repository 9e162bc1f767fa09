"""`make demo`: play the demo on ROS 2 where there is one, and in one process otherwise."""

import argparse
import signal
import sys
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.sim import demo


def main(report: Path) -> int:
    try:
        from alp_ros.nodes.demo import three_nodes
    except ImportError as error:
        print(f"ROS 2 cannot be had here ({error}),\nso the same scenario runs in one process.\n")
        return 0 if demo.play(demo.OneProcess(), report) else 1
    print("The simulator, the learner and the executive run as three ROS 2 nodes over DDS.\n")
    with three_nodes() as stage:
        return 0 if demo.play(stage, report) else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--report", type=Path, default="out/demo/report.html")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the nodes are stopped too
    try:
        sys.exit(main(parser.parse_args().report))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except AlpError as error:
        sys.exit(f"demo: {error}")
