"""Figures of trajectories and branches."""
