"""What each rank does during a run: breed, deal, evaluate, exchange, save, and stop."""
