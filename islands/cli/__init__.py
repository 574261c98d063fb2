"""The `islands` command: parsing and printing only."""

import io
import sys

from islands.transport.launcher import current_launch


def main() -> None:
    from islands.cli.app import app
    from islands.cli.failures import leave_together

    launch = current_launch()
    if launch is not None and launch.rank > 0:
        # Every rank parses the same words, so the root's help or complaint is enough.
        sys.stdout = sys.stderr = io.StringIO()
    try:
        app(prog_name="islands")
    except SystemExit:
        sys.stdout.flush()
        leave_together()
        raise
