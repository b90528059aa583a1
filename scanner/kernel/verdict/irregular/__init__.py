"""Evidence that a cell keeps moving without repeating itself."""
