"""Formulas that follow from the equations, found by algebra in a process that can be stopped."""
