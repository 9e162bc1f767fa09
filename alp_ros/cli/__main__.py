"""`python -m alp_ros.cli` is the `alp` command."""

import sys

from alp_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
