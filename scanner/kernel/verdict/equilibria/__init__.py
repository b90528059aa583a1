"""Evidence that a cell comes to rest."""
