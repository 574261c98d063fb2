"""One island at work: its search, its candidates in batches, and its records."""
