"""A second opinion on stored cells, by plain long integration. It shares no numerics with the kernel."""
