"""A result as a file for other programs. The file appears whole or not at all."""

import os
from pathlib import Path

import xarray as xr

from scanner.errors import ScannerError
from scanner.store.export.csv_file import write_csv
from scanner.store.export.netcdf_file import write_netcdf
from scanner.store.location import StorePath
from scanner.store.reader import open_scan
from scanner.store.whole_file import whole_file

_WRITERS = {".csv": write_csv, ".nc": write_netcdf, ".nc4": write_netcdf, ".netcdf": write_netcdf}


def export(
    dataset_or_store: xr.Dataset | xr.DataArray | StorePath,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> Path:
    """Write a result as NetCDF (.nc) or as a tidy table (.csv), a piece at a time. Returns the path.

    The table has one row for each cell, with regimes by name and one column for each species. A basin map
    has one row for each cell and regime, and a trajectory one for each cell and time.
    """
    target = checked_target(path, overwrite=overwrite)
    if isinstance(dataset_or_store, xr.DataArray):
        dataset = dataset_or_store.to_dataset(name=dataset_or_store.name or "value")
    elif isinstance(dataset_or_store, xr.Dataset):
        dataset = dataset_or_store
    else:
        dataset = open_scan(dataset_or_store)
    with whole_file(target) as draft:
        _WRITERS[target.suffix.lower()](dataset, draft)
        checked_target(target, overwrite=overwrite)  # a long export gives another file time to appear
    return target


def checked_target(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Refuses what `export` would refuse to write to, so that a caller can ask before a long scan."""
    if not isinstance(path, str | os.PathLike) or "://" in str(path):
        raise ScannerError(f"An export is written to a local path, not to {path!r}.")
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in _WRITERS:
        raise ScannerError(f"The ending of {target} names no format. Use .csv for a table or .nc for NetCDF.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise ScannerError(f"{target} is a folder or a device. Give the name of a file.")
    if os.path.lexists(target) and not overwrite:
        raise ScannerError(f"{target} already exists. Choose another name, or use overwrite to replace it.")
    return target
