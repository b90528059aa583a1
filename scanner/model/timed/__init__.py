"""Delays and events: how they are written, what they become, and which values they allow."""
