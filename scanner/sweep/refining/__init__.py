"""Computing only the cells near an edge between labels, and inferring the rest."""
