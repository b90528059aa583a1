"""Equilibria, thresholds, boundaries, basins and the questions asked of a map."""
