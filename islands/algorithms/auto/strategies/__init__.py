"""Searches of the unit cube, each of which makes one attempt at a minimum."""
