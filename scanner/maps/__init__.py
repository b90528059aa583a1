"""Questions on a stored map."""
