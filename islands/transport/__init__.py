"""Messages between ranks: over MPI, within one process, or on simulated ranks."""
