"""Cycles, followed by multiple shooting with the compiled kernel."""
