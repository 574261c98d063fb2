"""Objectives that come with their spaces: built-in ones, the user's files, and TSPLIB instances."""
