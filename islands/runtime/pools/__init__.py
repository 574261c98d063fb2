"""Where candidates are evaluated: on this rank, on spare ranks, or on teams of ranks."""
