"""Models of the evaluations so far, and what they may cost."""
