"""Explicit vectors for numba: one lane a cell."""
