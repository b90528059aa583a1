"""`scanner boundaries`."""

import os
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli import exports, models, values
from scanner.cli.terminal import number, say, say_json, say_table
from scanner.names import respelled

if TYPE_CHECKING:
    import xarray as xr

_MODEL_OPTIONS = ("set", "start", "role", "signed", "encoding")


def boundaries(arguments: Namespace) -> None:
    if arguments.export is not None:
        exports.check_export(arguments, arguments.model)
    is_store = "://" in arguments.model or os.path.isfile(
        os.path.join(os.path.expanduser(arguments.model), "zarr.json")
    )
    found = (_of_store if is_store else _of_model)(arguments)
    axes = found.attrs["axes"]
    curves = [_record(found.isel(curve=k), k + 1) for k in range(found.sizes["curve"])]
    if arguments.export is not None:
        scanner.export(_vertices(found), arguments.export, overwrite=arguments.overwrite)
    if arguments.json:
        say_json({"axes": axes, "curves": curves, "notes": found.attrs["notes"]})
        return

    say_table(
        ("curve", "kind", "label", "present", "attractor changes"),
        [(c["curve"], c["kind"], c["label"], c["present"], "yes" if c["stable"] else "no") for c in curves],
    )
    if points := [(c["curve"], one) for c in curves for one in c["special_points"]]:
        say("")
        rows = [(k, one["point"], *(number(at, 7) for at in one["at"].values())) for k, one in points]
        say_table(("curve", "point", *axes), rows)
    if not curves:
        say("No boundary was found.")
    elif arguments.export is None:
        say("")
        vertices = [(c["curve"], *at) for c in curves for at in zip(*c["vertices"].values(), strict=True)]
        say_table(("curve", *axes), [(curve, number(x), number(y)) for curve, x, y in vertices])
    say(*filter(None, [found.attrs["notes"], arguments.export and f"Saved in {arguments.export}."]))


def _of_model(arguments: Namespace) -> "xr.Dataset":
    model = models.load(arguments)
    fixed = models.fixed_values(arguments, model.states)
    spans = values.named("boundaries MODEL", arguments.spans, values.span, "h1=0:0.5 m=0:1")
    if not spans and (standard := model.standard_map):
        spans = {name: (min(low, high), max(low, high)) for name, (low, high, _) in standard.axes.items()}
        fixed["parameters"] = {**standard.parameters, **respelled(fixed["parameters"], model.parameters)}
    if len(spans) != 2:
        raise ScannerError("Give two ranges, as in h1=0:0.5 m=0:1. For one, use `scanner thresholds`.")
    return scanner.boundaries(model, spans, cycles=arguments.cycles, **fixed)


def _of_store(arguments: Namespace) -> "xr.Dataset":
    from scanner.maps.boundaries import all_boundaries

    if arguments.spans or any(getattr(arguments, name) for name in _MODEL_OPTIONS):
        raise ScannerError("A store has its own model, values and ranges. To change them, give the model.")
    dataset = scanner.open_scan(arguments.model)
    axes = [axis for axis in dataset.coords.values() if "scale" in axis.attrs and axis.min() < axis.max()]
    if len(axes) != 2:
        raise ScannerError(
            f"Boundaries lie in a map of two axes, and this one has {len(axes)}. Give the model and two "
            "ranges, or use `scanner thresholds` for one."
        )
    return all_boundaries(dataset, axes, arguments.cycles)


def _record(curve: "xr.Dataset", position: int) -> dict[str, Any]:
    words = {str(name): value.item() for name, value in curve.data_vars.items() if not value.ndim}
    vertices = {name: curve[name].dropna("vertex").values for name in curve.attrs["axes"]}
    special = [
        {"point": name, "at": {axis: places[k] for axis, places in vertices.items()}}
        for k, name in enumerate(curve["special_point"].values.tolist())
        if name
    ]
    return {"curve": position, **words, "special_points": special, "vertices": vertices}


def _vertices(found: "xr.Dataset") -> "xr.Dataset":
    """One row a vertex, without the padding."""
    import numpy as np
    import xarray as xr

    axes = found.attrs["axes"]
    curve, vertex = (xr.Variable("vertex", index) for index in np.nonzero(found[axes[0]].notnull().values))
    rows = found.isel(curve=curve, vertex=vertex).assign(curve=curve + 1)
    return rows[list(dict.fromkeys(["curve", *axes, *found.data_vars]))]
