"""What delays and events mean for equilibria."""
