"""Every benchmark that has a peer in it, one after another."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    for name in (
        "throughput",
        "tours",
        "two_ranks",
        "corana",
        "bbob",
        "ranks",
        "rugged",
        "wide",
        "small_budgets",
        "applications",
        "real_problems",
        "specialists",
        "discrete",
    ):
        print(f"\n{name}.py", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
