"""A result as a file for other programs. The file appears whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xarray as xr

from scanner.errors import ScannerError
from scanner.store.export_csv import write_csv
from scanner.store.export_netcdf import write_netcdf
from scanner.store.location import StorePath
from scanner.store.reader import open_scan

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
    if not isinstance(path, str | os.PathLike) or "://" in str(path):
        raise ScannerError(f"An export is written to a local path, not to {path!r}.")
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in _WRITERS:
        raise ScannerError(f"The ending of {target} names no format. Use .csv for a table or .nc for NetCDF.")
    _check_target(target, overwrite)
    if isinstance(dataset_or_store, xr.DataArray):
        dataset = dataset_or_store.to_dataset(name=dataset_or_store.name or "value")
    elif isinstance(dataset_or_store, xr.Dataset):
        dataset = dataset_or_store
    else:
        dataset = open_scan(dataset_or_store)
    with _draft_of(target, overwrite) as draft:
        _WRITERS[target.suffix.lower()](dataset, draft)
    return target


def _check_target(target: Path, overwrite: bool) -> None:
    if os.path.exists(target) and not os.path.isfile(target):
        raise ScannerError(f"{target} is a folder or a device. Give the name of a file.")
    if os.path.lexists(target) and not overwrite:
        raise ScannerError(f"{target} already exists. Choose another name, or use overwrite to replace it.")


@contextmanager
def _draft_of(target: Path, overwrite: bool) -> Iterator[Path]:
    """A file beside the target, which takes its place once it is complete."""
    final = Path(os.path.realpath(target))
    draft = final.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        _check_target(target, overwrite)  # a long export gives another file time to appear
        draft.replace(final)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise ScannerError(
            f"{target} was not written: {cause}. Check the folder and its free space."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
