"""The file of `--export`, and a store that is named like one."""

import os
import warnings
from argparse import Namespace
from pathlib import Path, PurePosixPath

from scanner import ScannerError

_FLAG_FOR_ENDING = {
    **dict.fromkeys((".csv", ".nc", ".nc4", ".netcdf"), "--export FILE"),
    **dict.fromkeys((".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods"), "--export FILE.csv"),
    **dict.fromkeys((".h5", ".hdf5", ".mat", ".rds", ".rdata", ".npz", ".parquet"), "--export FILE.nc"),
    **dict.fromkeys((".png", ".svg", ".pdf", ".eps", ".tif", ".tiff", ".jpg", ".jpeg"), "--plot FILE"),
    ".json": "--json",
}


def check_results(arguments: Namespace) -> None:
    """Of a command that scans."""
    given = vars(arguments)
    if arguments.out not in (None, given.get("store")):
        _warn_if_named_as_a_file(arguments.out)
    if arguments.export is not None:
        if arguments.part:
            raise ScannerError("--export writes a whole scan. Use `scanner export` once the parts are done.")
        check_export(arguments, *map(given.get, ("out", "store", "points", "model")))


def _warn_if_named_as_a_file(store: str) -> None:
    """It is no error, since such a store is as good as any other."""
    ending = PurePosixPath(store).suffix.lower()
    if ending in _FLAG_FOR_ENDING:
        warnings.warn(
            f"--out {store} makes a folder of that name, a zarr store, and no {ending} file. For a file, use "
            f"{_FLAG_FOR_ENDING[ending]}.",
            stacklevel=1,
        )


def check_export(arguments: Namespace, *sources: str | None) -> None:
    """Refuses, before any work is done, a file that could not be written or is one of the `sources`."""
    from scanner.store.export import checked_target

    target = Path(os.path.expanduser(arguments.export)).resolve()
    for source in filter(None, sources):
        if target.is_relative_to(Path(os.path.expanduser(source)).resolve()):
            raise ScannerError(f"--export {arguments.export} would write over or into {source}. Rename it.")
    checked_target(arguments.export, overwrite=arguments.overwrite)
