"""What is evaluated after the search, to say how far its answer can be trusted."""
