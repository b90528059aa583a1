"""Small scans whose every cell shows which scan it is from."""

from dataclasses import dataclass, replace

import fsspec
import numpy as np
import xarray as xr

import scanner
from scanner.store.chunks import ChunkedArray
from scanner.store.location import locate

# x settles at K(1 - h) while h < 1, and is lost beyond.
MODEL = scanner.Model({"x": "x*(1 - x/K) - h*x"}, {"K": 1, "h": 0}, {"x": 0.5}, outputs={"yield": "h*x"})
TILE = 1024
HARVESTS = np.linspace(0.1, 0.6, 2 * TILE)


def yields(capacity):
    return HARVESTS * capacity * (1 - HARVESTS)


def chunk_of_first_release(capacity, position):
    array = ChunkedArray("yield", "float64", np.nan, HARVESTS.shape, (TILE,), None)
    return array.encode(yields(capacity).reshape(-1, TILE)[position])


def cells_of(dataset, capacity):
    """The number of cells that have a yield. Each of them must be this capacity's."""
    found = dataset["yield"].values
    known = ~np.isnan(found)
    np.testing.assert_allclose(found[known], yields(capacity)[known], rtol=1e-4)
    return known.sum()


@dataclass(frozen=True)
class Place:
    address: str
    options: dict | None = None

    @property
    def location(self):
        return locate(self.address, self.options)

    @property
    def neighbour(self):
        return replace(self, address=self.address.replace("[1]", "1"))

    def scan(self, capacity, harvests=HARVESTS, **arguments):
        stored = {"store": self.address, "storage_options": self.options, "keep": "yield", "workers": 1}
        return scanner.scan(MODEL, {"h": harvests}, parameters={"K": capacity}, **stored | arguments)

    def open(self):
        return scanner.open_scan(self.address, storage_options=self.options)

    def open_plainly(self):
        return xr.open_zarr(self.location.zarr_store(), zarr_format=3, chunks=None)

    def files(self):
        system, root = fsspec.url_to_fs(self.address, **self.options or {})
        system.invalidate_cache()
        return {name.removeprefix(f"{root}/"): system.cat_file(name) for name in system.find(root)}

    def put(self, files):
        for key, content in files.items():
            self.location.write(key, content)
