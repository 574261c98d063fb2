"""The `islands` command: parsing and printing only."""

import gc
import sys

from islands.cli.app import app
from islands.cli.failures import leave_together
from islands.cli.ranks import mute_unless_root


def main() -> None:
    gc.freeze()  # going through the imported modules, again and at the exit, is a quarter of a short command
    mute_unless_root()
    try:
        app(prog_name="islands")
    except SystemExit:
        sys.stdout.flush()
        leave_together()
        raise
