"""Several strategies at once, which share the evaluations of an island."""
