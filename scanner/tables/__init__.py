"""Users' tables of points, read from files."""
