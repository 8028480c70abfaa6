"""`python -m uavwpt_planner` is the `uavwpt` command."""

import sys

from .cli.main import main

sys.exit(main())
