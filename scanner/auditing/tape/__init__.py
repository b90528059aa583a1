"""A model as lists of instructions, which one compiled solver interprets."""
