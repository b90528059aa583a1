"""Dormand-Prince steps for many cells at once."""
