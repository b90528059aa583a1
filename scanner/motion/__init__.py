"""A second, closer look at the cells that keep moving: their peaks, and their Lyapunov exponent."""
