"""A run in plain words and numbers, as flags or an experiment file give it."""
