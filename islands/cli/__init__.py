"""The `islands` command: parsing and printing only."""

import sys

from islands.cli.app import app
from islands.cli.failures import leave_together
from islands.cli.ranks import mute_unless_root


def main() -> None:
    mute_unless_root()
    try:
        app(prog_name="islands")
    except SystemExit:
        sys.stdout.flush()
        leave_together()
        raise
