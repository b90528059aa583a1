"""`scanner info` and `export`, and the report on a result."""

import json
import re
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli.terminal import assignments, number, say, say_json, say_table
from scanner.codes import UNDECIDED_ADVICE

if TYPE_CHECKING:
    import xarray as xr

_MAX_TABLE_ROWS = 40
_MAX_JSON_ROWS = 100_000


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
    facts = _recipe(dataset) | attribute(dataset, "sampling") | _basin_totals(dataset)
    return facts | {"basins": _basin_rows(dataset) if facts["cells"] <= _MAX_JSON_ROWS else None}


def say_results(dataset: "xr.Dataset") -> None:
    if "regime" in dataset.dims:
        _say_basins(dataset)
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


def _basin_totals(dataset: "xr.Dataset") -> dict[str, Any]:
    fraction = dataset["fraction"]
    done = fraction.notnull().all("regime")
    several = (fraction.drop_sel(regime=["undecided", "failed"]) > 0).sum("regime") > 1
    shares = dataset.regimes.shares().to_series().fillna(0)
    return {
        "cells": done.size,
        "done": int(done.sum()),
        "cells_with_several_fates": int(several.sum()),
        "shares": shares[shares > 0].to_dict(),
    }


def _basin_rows(dataset: "xr.Dataset") -> list[dict[str, Any]]:
    regimes = dataset["regime"].values.tolist()
    cells = dataset["fraction"].isel(regime=0, drop=True)
    places = {name: c.variable.set_dims(dict(cells.sizes)).values.ravel() for name, c in cells.coords.items()}
    tables = {name: dataset[name].values.reshape(-1, len(regimes)) for name in ("fraction", "standard_error")}
    return [
        {"at": {name: column[i] for name, column in places.items()}}
        | {name: dict(zip(regimes, table[i].tolist(), strict=True)) for name, table in tables.items()}
        for i in range(cells.size)
    ]


def _say_basins(dataset: "xr.Dataset") -> None:
    sampling, totals = attribute(dataset, "sampling"), _basin_totals(dataset)
    cells, done, shares = totals["cells"], totals["done"], totals["shares"]
    box = ", ".join(f"{name} in [{low:g}, {high:g}]" for name, (low, high) in sampling.get("box", {}).items())
    say(f"Shares of {sampling.get('samples')} starts with {box}:")
    if cells > _MAX_TABLE_ROWS:
        say_table(("regime", "mean share"), [(name, f"{share:.2%}") for name, share in shares.items()])
    elif shares:
        rows = _basin_rows(dataset)
        body = [
            [number(value) if isinstance(value, float) else value for value in row["at"].values()]
            + [_with_error(row["fraction"][name], row["standard_error"][name]) for name in shares]
            for row in rows
        ]
        say_table([*rows[0]["at"], *shares], body)
    say(f"The fate depends on the start in {totals['cells_with_several_fates']:,} of {done:,} cells.")
    if "undecided" in shares:
        say(f"Some starts are undecided: {UNDECIDED_ADVICE}.")
    if "failed" in shares:
        say("Some starts failed: `scanner run` with such a start says why, and what helps.")
    if done < cells:
        say(f"Partial: {done:,} of {cells:,} cells are done. To finish it, run its command again.")


def _with_error(share: float, error: float) -> str:
    return f"{share:.1%} +/- {error:.1%}" if share >= 0 else "not computed"
