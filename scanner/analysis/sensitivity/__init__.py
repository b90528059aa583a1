"""How much the long-run densities, the outputs and R0 depend on each parameter."""
