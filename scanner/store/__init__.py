"""The dataset: its schema, and how its tiles are written, checked and opened."""
