"""Edges of a map that lie on no bifurcation: where they are, and what they are."""
