"""A dataset as a compressed NetCDF-4 file."""

import json
import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from scanner.store.names import USER_NAME

# What the NetCDF library takes as a name, less the space that would split it in `coordinates`.
_VALID_NAME = re.compile(r"\w[^/\s\x00-\x1f\x7f]{0,59}")


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset = _with_valid_names(dataset.drop_encoding())
    dataset.attrs = _plain_attrs(dataset.attrs, None)
    encoding: dict[Hashable, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        variable.attrs = _plain_attrs(variable.attrs, variable.dtype)
        encoding[name] = {"_FillValue": None} if name in dataset.coords else {}
        if variable.dtype.kind in "biuf" and variable.ndim and variable.size:
            encoding[name] |= {"zlib": True, "complevel": 1, "shuffle": True}
            if variable.chunks:  # so that each chunk is compressed once
                encoding[name]["chunksizes"] = tuple(max(sizes) for sizes in variable.chunks)
    # Text is written from memory: xarray cannot tell the type of a lazy array of objects.
    texts = {
        name: each.compute() for name, each in dataset.coords.variables.items() if each.dtype.kind == "O"
    }
    dataset = dataset.assign_coords({name: text for name, text in texts.items() if name not in dataset.dims})
    # One chunk at a time, in this process, even where a cluster is dask's default.
    with dask.config.set(scheduler="synchronous"):
        dataset.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _with_valid_names(dataset: xr.Dataset) -> xr.Dataset:
    renamed: dict[Hashable, str] = {}
    for name in dataset.variables:
        if not _VALID_NAME.fullmatch(str(name)):
            valid = re.sub(r"\W", "_", str(name))[:60] or "label"
            while valid in dataset.variables or valid in renamed.values():
                valid += "_"
            renamed[name] = valid
    dataset = dataset.rename(renamed).copy()
    for name, valid in renamed.items():
        dataset.variables[valid].attrs.setdefault(USER_NAME, str(name))
    return dataset


def _plain_attrs(attrs: Mapping[Any, Any], dtype: np.dtype[Any] | None) -> dict[Any, Any]:
    plain: dict[Any, Any] = {}
    for key, value in attrs.items():
        if key in ("flag_values", "flag_masks") and dtype is not None:
            plain[key] = np.asarray(value, dtype)  # CF asks for the variable's own type
        elif isinstance(value, str):
            plain[key] = value.replace("\0", " ")
        elif isinstance(value, int | float | np.number | np.ndarray) and not isinstance(value, bool):
            plain[key] = value
        else:
            plain[key] = json.dumps(value, default=str)
    return plain
