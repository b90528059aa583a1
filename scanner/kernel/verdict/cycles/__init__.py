"""Evidence that a cell ends on a cycle."""
