"""The kind of a calendar's watch is a sum of these. They stand apart, as the compiler runs without SymPy."""

STAIR = 1  # it acts where it passes a whole number, and not only where it passes zero
ONE_OFF = 2  # it does not come round with the waves
