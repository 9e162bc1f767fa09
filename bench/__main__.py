"""Runs the benchmarks that are named, or all of them."""

import subprocess
import sys

BENCHMARKS = (
    "learning",
    "sensing",
    "speed",
    "variables",
    "quantities",
    "discovery",
    "exploration",
    "planning",
    "turnover",
    "shift",
    "bags",
    "startup",
    "node",
)

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        subprocess.run([sys.executable, "-m", f"bench.{name}"], check=True)
