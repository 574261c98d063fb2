"""Ask, evaluate and tell: the islands, their drivers, and when they save and stop."""
