"""Operators and rates as a GA holds them, whether named or the user's own."""
