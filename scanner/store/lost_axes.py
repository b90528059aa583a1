"""Axes whose chunks are missing, as after a kill while the store was being made."""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scanner.codes import Regime
from scanner.store.digest import digest
from scanner.store.names import USER_NAME


def with_lost_axes_restored(dataset: xr.Dataset) -> xr.Dataset:
    """From the attributes, where those prove what the values were."""
    for dim, index in dataset.indexes.items():
        if index.hasnans or (index.dtype.kind != "f" and "" in index):
            attrs = dataset[dim].attrs
            values = _own_labels(dataset, str(dim))
            if values is None:
                values = _even_axis(dataset, attrs.get(USER_NAME, dim), len(index))
            if values is None:
                message = f"The values of the axis {dim!r} are missing. Run the same scan again to mend them."
                warnings.warn(message, stacklevel=1)
            else:
                dataset = dataset.assign_coords({dim: (dim, values, attrs)})
    return dataset


def _own_labels(dataset: xr.Dataset, dim: str) -> NDArray[Any] | None:
    if dim == "species":
        return np.array(list(json.loads(dataset.attrs["model"])["equations"]), dtype=object)
    if dim == "regime":
        return np.array([regime.name.lower() for regime in Regime], dtype=object)
    return None


def _even_axis(dataset: xr.Dataset, name: str, size: int) -> NDArray[Any] | None:
    for column in json.loads(dataset.attrs["cells"])["columns"]:
        if column["name"] == name:
            ends = column["first"], column["last"]
            for spacing in (np.linspace, np.geomspace) if min(ends) > 0 else (np.linspace,):
                if digest(values := spacing(*ends, size)) == column["sha256"]:
                    return values
    return None
