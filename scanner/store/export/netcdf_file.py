"""A dataset as a compressed NetCDF-4 file."""

import json
import math
import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from scanner.codes import NOT_COMPUTED
from scanner.store.export.computing import cluster_holding
from scanner.store.export.sheltered_file import ShelteredFile, write_sheltered
from scanner.store.names import USER_NAME
from scanner.store.variables import REFINEMENT_VARIABLES, RESERVED

_CONVENTIONS = "CF-1.10"  # 64-bit integers came with 1.9
# What the NetCDF library takes as a name, less the space that would split it in `coordinates`.
_VALID_NAME = re.compile(r"\w[^/\s\x00-\x1f\x7f]{0,59}")
_VALUES_IN_A_CHUNK = 1 << 19  # of an array in memory; a lazy one keeps its own chunks


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    import h5netcdf

    dataset = _with_gaps_marked(_with_valid_names(dataset.drop_encoding()))
    dataset.attrs = {"Conventions": _CONVENTIONS} | _plain_attrs(dataset.attrs, None)
    encoding: dict[Hashable, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        variable.attrs = _plain_attrs(variable.attrs, variable.dtype)
        encoding[name] = {"_FillValue": None} if name in dataset.coords else {}
        if variable.dtype.kind in "biuf" and variable.ndim and variable.size:
            chunk = tuple(max(sizes) for sizes in _chunks(variable.data))  # so that each is compressed once
            encoding[name] |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunk}
    # Text is written from memory: xarray cannot tell the type of a lazy array of objects.
    texts = {
        name: each.compute(scheduler=cluster_holding(each) or "synchronous")
        for name, each in dataset.coords.variables.items()
        if each.dtype.kind == "O" and each.chunks
    }
    dataset = dataset.assign_coords(texts)

    def write(file: ShelteredFile) -> None:
        with h5netcdf.File(file, "w", decode_vlen_strings=True) as netcdf:
            store = xr.backends.H5NetCDFStore(netcdf, mode="w")
            dataset.dump_to_store(store, encoding=encoding, writer=_ChunkWriter(file))

    write_sheltered(path, write)


@dataclass
class _ChunkWriter:
    """Takes each array from xarray, and writes it a chunk at a time for as long as the file can go on."""

    file: ShelteredFile

    def add(self, source: Any, target: Any) -> None:
        self.file.check()
        checked: Any = _CheckedTarget(self.file, target)
        if not isinstance(source, dask.array.Array):
            for region in _regions(source):
                checked[region] = source[region]
        elif client := cluster_holding(source):
            for region in _regions(source):
                checked[region] = source[region].compute(scheduler=client)
        else:  # in this process, even where a cluster is dask's default
            dask.array.store(source, checked, lock=False, scheduler="synchronous")


class _CheckedTarget:
    def __init__(self, file: ShelteredFile, target: Any) -> None:
        self._file, self._target = file, target

    def __dask_tokenize__(self) -> int:
        return id(self)

    def __setitem__(self, region: Any, values: Any) -> None:
        self._file.check()
        self._target[region] = values


def _chunks(array: Any) -> tuple[tuple[int, ...], ...]:
    if isinstance(array, dask.array.Array):
        return array.chunks
    return dask.array.core.normalize_chunks("auto", array.shape, limit=_VALUES_IN_A_CHUNK, dtype=np.int8)


def _regions(array: Any) -> Iterator[Any]:
    if math.prod(array.shape) <= _VALUES_IN_A_CHUNK:
        yield ...
    else:
        yield from dask.array.core.slices_from_chunks(_chunks(array))


def _with_gaps_marked(dataset: xr.Dataset) -> xr.Dataset:
    """Our integers are negative where a cell is not computed, which CF readers mask by `valid_min`.

    A `_FillValue` would make xarray read them all as floats.
    """
    ours = {*RESERVED["scan"], *REFINEMENT_VARIABLES}
    for name, array in dataset.data_vars.items():
        if name not in ours or array.dtype.kind != "i":
            continue
        variable = array.variable
        regime = dataset.variables.get("regime")
        if "flag_values" not in variable.attrs and regime is not None and regime.dims == variable.dims:
            # The lowest integer has no state's bit set.
            variable = variable.where(regime != NOT_COMPUTED, variable.dtype.type(np.iinfo(array.dtype).min))
        variable.attrs = {**array.attrs, "valid_min": array.dtype.type(0)}
        dataset = dataset.assign({name: variable})
    return dataset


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
