"""Operators that use a tour's distances.

Their loops are sequential, so they are written in the subset of Python that Numba compiles. They write
into the arrays that they are given; `moves.py` is their pure face.
"""
