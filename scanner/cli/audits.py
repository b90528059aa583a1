"""`scanner audit`, and the report that `run --audit` adds."""

from argparse import Namespace
from collections import Counter
from typing import TYPE_CHECKING, Any

import scanner
from scanner.cli.terminal import assignments, number, say, say_json, say_table

if TYPE_CHECKING:
    import xarray as xr

CONTRADICTED_STATUS = 3
_OUTCOMES = ("confirmed", "contradicted", "inconclusive")
_MAX_TABLE_ROWS = 20


def audit(arguments: Namespace) -> int:
    result = scanner.audit(arguments.store, samples=arguments.samples, seed=arguments.seed)
    if arguments.json:
        say_json(describe(result))
    else:
        say_audit(result)
    return status(result)


def status(result: "xr.Dataset") -> int:
    return CONTRADICTED_STATUS if "contradicted" in result["outcome"].values else 0


def describe(result: "xr.Dataset") -> dict[str, Any]:
    counts = Counter(result["outcome"].values)
    cells = [_cell(result.isel(point=k)) for k in range(result.sizes["point"])]
    return {**{outcome: counts[outcome] for outcome in _OUTCOMES}, "cells": cells}


def say_audit(result: "xr.Dataset") -> None:
    outcomes = result["outcome"].values
    counts = ", ".join(f"{(outcomes == outcome).sum():,} {outcome}" for outcome in _OUTCOMES)
    say(f"Audited {len(outcomes):,} {'cell' if len(outcomes) == 1 else 'cells'}: {counts}.")
    for reason, count in Counter(filter(None, result["reason"].values)).most_common():
        say(f"  {count:,} inconclusive: {reason}")
    bad = (outcomes == "contradicted").nonzero()[0]
    if len(bad):
        say("")
        rows = [_row(_cell(result.isel(point=k))) for k in bad[:_MAX_TABLE_ROWS]]
        say_table(("contradicted cell", "differs in", "stored", "found"), rows)
    if len(bad) > _MAX_TABLE_ROWS:
        say(f"And {len(bad) - _MAX_TABLE_ROWS:,} more, which --json lists.")


def _cell(cell: "xr.Dataset") -> dict[str, Any]:
    return {
        "at": {str(name): value.item() for name, value in cell.coords.items() if not value.ndim},
        **{name: cell[name].item() for name in ("outcome", "differs", "reason")},
        **{side: _fate(cell, side) for side in ("stored", "found")},
    }


def _fate(cell: "xr.Dataset", side: str) -> dict[str, Any]:
    """What the scan did not keep is None."""
    fate: dict[str, Any] = {}
    for name in ("regime", "attractor"):
        label = cell[f"{side}_{name}"]
        fate[name] = dict(zip(label.flag_values, label.flag_meanings.split(), strict=True)).get(label.item())
    bits, states = cell[f"{side}_survivors"].item(), cell["species"].values.tolist()
    fate["survivors"] = None if bits < 0 else [state for j, state in enumerate(states) if bits >> j & 1]
    for name in ("density_mean", "density_min", "density_max", "outputs"):
        values = cell[f"{side}_{name}"]
        fate[name] = dict(zip(values[values.dims[0]].values.tolist(), values.values.tolist(), strict=True))
    return fate


def _row(cell: dict[str, Any]) -> list[str]:
    """The first thing that differs, as each side has it."""
    first = cell["differs"].split(", ")[0]
    variable, _, name = first.replace(" of ", " ").partition(" ")
    fates = cell["stored"], cell["found"]
    if name:
        shown = [number(fate["outputs" if variable == "output" else variable][name], 5) for fate in fates]
    elif variable == "survivors":
        shown = [" ".join(fate[variable]) or "none" for fate in fates]
    else:
        shown = [fate[variable] for fate in fates]
    return [assignments(cell["at"]) or "the only one", first, *shown]
