"""From the arguments of `minimize` to a plan: every check that comes before any work."""
