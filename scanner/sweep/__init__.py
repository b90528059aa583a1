"""From axes to tiles, and from tiles to dask."""
