"""Fitting a figure of any kind to its size."""
