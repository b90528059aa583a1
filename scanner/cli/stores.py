"""`scanner info` and `export`, and the report on a result."""

import json
import re
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli import basins
from scanner.cli.terminal import assignments, number, say, say_json, say_table

if TYPE_CHECKING:
    import xarray as xr


def info(arguments: Namespace) -> None:
    dataset = scanner.open_scan(arguments.store)
    if "regime" not in dataset.variables:
        raise ScannerError(f"{arguments.store} holds no `regime`. Give a store that `run` or `basins` wrote.")
    if arguments.json:
        say_json(describe(dataset))
        return
    model, facts = attribute(dataset, "model"), _recipe(dataset)
    rows = [
        ("model", ": ".join(str(text) for text in (model.get("name"), model.get("title")) if text)),
        ("cells", " x ".join(f"{size:,}" for size in cell_sizes(dataset).values()) or "1"),
        *(("varied", f"{name}: {_extent(axis)}") for name, axis in facts["axes"].items()),
        ("parameters", assignments(facts["parameters"])),
        ("start", assignments(facts["initial"])),
        ("settings", assignments(facts["settings"])),
        ("variables", " ".join(facts["variables"])),
        ("written by", f"eco-scanner {facts['scanner_version']}, format {facts['format_version']}"),
    ]
    say_table(("store", arguments.store), [row for row in rows if row[1]])
    say("")
    say_results(dataset)


def export(arguments: Namespace) -> None:
    path = output_file(arguments, ".csv")
    scanner.export(arguments.store, path, overwrite=arguments.overwrite)
    say(f"Saved in {path}.")


def output_file(arguments: Namespace, ending: str) -> str:
    if arguments.file is not None and arguments.out is not None:
        raise ScannerError(f"Both {arguments.file} and {arguments.out} are given to write to. Leave one out.")
    name = re.split(r"[/\\]", arguments.store.rstrip("/\\"))[-1].removesuffix(".zarr").strip(".") or "map"
    return next(path for path in (arguments.file, arguments.out, name + ending) if path is not None)


def attribute(dataset: "xr.Dataset", name: str) -> dict[str, Any]:
    try:
        return dict(json.loads(dataset.attrs.get(name, "{}")))
    except (TypeError, ValueError):
        raise ScannerError(f"The store's attribute {name!r} is damaged. Run its scan again.") from None


def describe(dataset: "xr.Dataset") -> dict[str, Any]:
    """What `--json` prints."""
    if "fraction" not in dataset.data_vars or "regime" not in dataset.dims:
        summary = dataset.regimes.summary()
        shares = {name: count / summary.cells for name, count in summary.regimes.items()}
        return _recipe(dataset) | asdict(summary) | {"shares": shares}
    return _recipe(dataset) | attribute(dataset, "sampling") | basins.describe(dataset)


def say_results(dataset: "xr.Dataset") -> None:
    if "regime" in dataset.dims:
        basins.say_basins(dataset, attribute(dataset, "sampling"))
        return
    summary = dataset.regimes.summary()
    say(*str(summary).split("\n"))
    if summary.done < summary.cells:
        say("To finish it, run its command again or its other parts, or use `scanner rescan STORE`.")


def _recipe(dataset: "xr.Dataset") -> dict[str, Any]:
    axes = {
        name: {
            "size": axis.size,
            "min": float(axis.min()),
            "max": float(axis.max()),
            "scale": axis.attrs["scale"],
        }
        for name, axis in dataset.coords.items()
        if "scale" in axis.attrs
    }
    return {
        "model": attribute(dataset, "model").get("name"),
        "axes": axes,
        **{name: attribute(dataset, name) for name in ("parameters", "initial", "settings")},
        "variables": list(dataset.data_vars),
        **{name: dataset.attrs.get(name) for name in ("scanner_version", "format_version")},
    }


def cell_sizes(dataset: "xr.Dataset") -> dict[Any, int]:
    cells = dataset["fraction" if "regime" in dataset.dims else "regime"]
    return {dim: size for dim, size in cells.sizes.items() if dim != "regime"}


def _extent(axis: dict[str, Any]) -> str:
    if axis["size"] == 1:
        return number(axis["min"])
    spacing = ", log-spaced" if axis["scale"] == "log" else ""
    return f"{axis['size']:,} values from {number(axis['min'])} to {number(axis['max'])}{spacing}"
