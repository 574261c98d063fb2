"""What stands behind an `Optimizer`: one island, whose candidates the user evaluates."""
