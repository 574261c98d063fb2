"""Objectives that are programs of their own."""
