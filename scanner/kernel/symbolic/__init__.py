"""From a model's SymPy expressions to the only source code that depends on the model."""
