"""Many runs, and what they show: speed-up, comparisons and sweeps."""
