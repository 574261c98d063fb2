"""The result of a run, and the run folder that keeps it."""
