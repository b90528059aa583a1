"""Steps for many cells at once: Dormand-Prince, and a linearly implicit method where a cell is stiff."""
