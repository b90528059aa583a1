"""`rescan`: a scan run again from its own attributes."""

import json
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scanner.errors import ScannerError, nearest_match
from scanner.model import Model
from scanner.names import respelled
from scanner.settings import is_whole_number
from scanner.store.earlier import FIRST_RELEASE
from scanner.store.location import StorePath
from scanner.store.names import USER_NAME
from scanner.store.schema import FORMAT_VERSION
from scanner.store.variables import ADDED_SINCE_FIRST_RELEASE, REFINEMENT_VARIABLES, measured_variables
from scanner.sweep.cells import Values, check_grid_size, names_of
from scanner.sweep.request import as_mapping
from scanner.sweep.scan import kept_variables, scan

_SETTINGS = ("dt", "rtol", "t_max", "extinct_below")


def rescan(
    source: xr.Dataset | StorePath, window: Mapping[str, tuple[float, ...]] | None = None, **changes: Any
) -> xr.Dataset:
    """Run a scan again with its own model, values and settings. The model's file is not needed.

    Args:
        source: a store, or a dataset from `scan` or `open_scan`. After `sel` or `isel`, only the cells
            that are left are run.
        window: axis -> `(low, high)` or `(low, high, count)`. The axis keeps its linear or log spacing and,
            without `count`, its number of values, so a smaller window has a finer grid.
        changes: any arguments of `scan`, such as `store` or `t_max`. `parameters` and `initial` are laid
            over the stored ones, and `vary` or `points` replace the stored cells.
    """
    if not isinstance(source, xr.Dataset):
        from scanner.store.reader import open_scan

        source = open_scan(
            source, storage_options=changes.get("storage_options") if "://" in str(source) else None
        )
        if "://" not in str(changes.get("store")):
            changes.pop("storage_options", None)
    model, cells, fixed, arguments = _recipe(source)
    new_fixed = {
        argument: respelled(as_mapping(argument, changes.pop(argument, None)), names_of(model))
        for argument in ("parameters", "initial")
    }

    if changes.get("vary") is None and changes.get("points") is None:
        coordinates = {name: _coordinate(source, name) for name in cells["names"]}
        fixed |= {
            name: float(c) for name, c in coordinates.items() if c.ndim == 0 and name not in cells["labels"]
        }
        dropped = {*new_fixed["parameters"], *new_fixed["initial"]}
        left = {name: c for name, c in coordinates.items() if c.ndim and name not in dropped}
        if cells["is_grid"] or not left:
            changes["vary"] = _axes(left, respelled(as_mapping("window", window), names_of(model)))
            window = None
        else:
            changes["points"] = pd.DataFrame({name: c.values for name, c in left.items()})
            changes["points"].attrs["labels"] = cells["labels"]
    if window is not None:
        raise ScannerError(
            "A window narrows the axes of a stored grid. It does not go with vary or with points."
        )

    if changes.get("points") is not None:
        del arguments["refine"]
    varied = _varied_names(model, changes)
    for argument, names in (("parameters", model.parameters), ("initial", model.states)):
        kept = {name: value for name, value in fixed.items() if name in names and name not in varied}
        changes[argument] = kept | new_fixed[argument]
    return scan(model, **(arguments | changes))


def _recipe(source: xr.Dataset) -> tuple[Model, dict[str, Any], dict[str, float], dict[str, Any]]:
    attrs = source.attrs
    if attrs.get("kind") in ("basins", "trajectories", "orbits"):
        raise ScannerError(f"rescan runs the result of scan again, and this dataset holds {attrs['kind']}.")
    if attrs.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ScannerError(
            f"This dataset has format version {attrs['format_version']}. Install a newer release."
        )
    try:
        described, settings = json.loads(attrs["cells"]), json.loads(attrs["settings"])
        cells = {
            "is_grid": described["layout"] == "grid",
            "names": [column["name"] for column in described["columns"]],
            "labels": [column["name"] for column in described["columns"] if column.get("label")],
        }
        fixed = {**json.loads(attrs["parameters"]), **json.loads(attrs["initial"])}
        model, keep = Model.from_dict(json.loads(attrs["model"])), json.loads(attrs["variables"])
        if refine := "refinement" in attrs:
            keep = keep[: -len(REFINEMENT_VARIABLES)]
        measured = [name for name in measured_variables() if name in json.loads(attrs.get("measured", "[]"))]
        keep = keep[: len(keep) - len(measured)]
        everything = {variable.name for variable in kept_variables(model, None)}
        if attrs.get("scanner_version") == FIRST_RELEASE and everything <= {
            *keep,
            *ADDED_SINCE_FIRST_RELEASE,
        }:
            keep = None
        return (
            model,
            cells,
            fixed,
            {name: settings[name] for name in _SETTINGS}
            | {"keep": keep, "refine": refine}
            | dict.fromkeys(measured, True),
        )
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError, RecursionError) as error:
        raise ScannerError(
            f"The attributes of a scan are missing or damaged ({error!r}). Give the dataset as scan or "
            "open_scan returned it, or its store."
        ) from error


def _coordinate(source: xr.Dataset, name: str) -> xr.DataArray:
    for shown, coordinate in source.coords.items():
        # Our own `species` has no USER_NAME, and must not be taken for a user's axis of that name.
        if coordinate.attrs.get(USER_NAME) == name or (shown == name and not _is_renamed(source, name)):
            if coordinate.dtype.kind == "f" and coordinate.isnull().any():
                break
            return coordinate
    raise ScannerError(
        f"The values of {name} are missing from this scan. Run its first command again, or give vary."
    )


def _is_renamed(source: xr.Dataset, name: str) -> bool:
    return any(coordinate.attrs.get(USER_NAME) == name for coordinate in source.coords.values())


def _varied_names(model: Model, arguments: dict[str, Any]) -> set[str]:
    if arguments.get("points") is not None:
        from scanner.sweep.points import table

        return set(table(model, arguments["points"]).columns)
    return set(respelled(as_mapping("vary", arguments["vary"]), names_of(model)))


def _axes(stored: Mapping[str, xr.DataArray], window: Mapping[str, Any]) -> dict[str, Values]:
    spans = {}
    for name, span in window.items():
        if name not in stored:
            raise ScannerError(f"{name!r} is not an axis of this scan. {nearest_match(str(name), stored)}")
        spans[name] = _checked_span(name, span, stored[name])
    check_grid_size({name: spans[name][2] if name in spans else axis.size for name, axis in stored.items()})
    axes = {name: axis.values for name, axis in stored.items()}
    for name, span in spans.items():
        axes[name] = np.geomspace(*span) if stored[name].attrs.get("scale") == "log" else np.linspace(*span)
    return axes


def _checked_span(name: str, span: Any, axis: xr.DataArray) -> tuple[float, float, int]:
    if isinstance(span, tuple | list) and len(span) in (2, 3):
        low, high, count = (*span, axis.size)[:3]
        are_ends = all(isinstance(end, Real) and math.isfinite(end) for end in (low, high)) and low != high
        if are_ends and is_whole_number(count) and count >= 1:
            if axis.attrs.get("scale") == "log" and min(low, high) <= 0:
                raise ScannerError(
                    f"{name} is log-spaced, so its window must lie above zero, not at {span!r}."
                )
            return float(low), float(high), int(count)
    raise ScannerError(
        f"The window of {name} is (low, high) or (low, high, count), with two different finite ends, not "
        f"{span!r}."
    )
