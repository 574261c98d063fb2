"""Calling the user's objective."""
