"""`scanner best`."""

import json
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli import values
from scanner.cli.stores import attribute
from scanner.cli.terminal import number, say, say_json, say_table
from scanner.codes import Attractor, Regime

if TYPE_CHECKING:
    import xarray as xr

_DENSITIES = {"density_mean": "mean", "density_min": "trough", "density_max": "peak"}


def best(arguments: Namespace) -> None:
    from scanner.maps.view import MapView

    dataset = scanner.open_scan(arguments.store)
    variable = arguments.variable or _only_output(dataset)
    conditions: dict[str, Any] = {
        name: [item.strip() for text in given for item in text.split(",")]
        for name in ("regime", "attractor", "keep", "lose", "collapse")
        if (given := getattr(arguments, name))
    }
    for name, example in (("floor", "P=0.05"), ("margin", "E=0.03")):
        if given := getattr(arguments, name):
            conditions[name] = values.one_or_named(f"--{name}", given, example)
    cell = dataset.regimes.best(variable, minimize=arguments.minimize, **conditions)
    facts = {"variable": variable, "value": float(MapView(cell).field(variable)), **_facts(cell)}
    if arguments.json:
        say_json(facts)
        return

    say(f"The {'least' if arguments.minimize else 'largest'} {variable} is {number(facts['value'])}, at:")
    rows = [*facts["at"].items(), *((name, facts[name]) for name in ("regime", "attractor") if name in facts)]
    width = max(len(name) for name, _ in rows)
    say(
        *(
            f"  {name:<{width}}  {number(value) if isinstance(value, float) else value}"
            for name, value in rows
        )
    )
    if kept := [name for name in _DENSITIES if name in facts]:
        say("")
        say_table(
            ("state", *map(_DENSITIES.__getitem__, kept)),
            [(state, *(number(facts[name][state], 5) for name in kept)) for state in facts[kept[0]]],
        )
    for name in _on_the_edge(dataset, cell, facts["tie_ranges"]):
        say(f"This is an end of the scanned range of {name}, so a better cell may lie beyond it.")


def _only_output(dataset: "xr.Dataset") -> str:
    outputs = list(attribute(dataset, "model").get("outputs") or ())
    if len(outputs) != 1:
        choices = f"one of the outputs {', '.join(outputs)}" if outputs else "a variable"
        raise ScannerError(f"Say what is to be largest: {choices}, a state for its mean density, or an axis.")
    return outputs[0]


def _facts(cell: "xr.Dataset") -> dict[str, Any]:
    facts: dict[str, Any] = {
        "at": {str(name): place.item() for name, place in cell.coords.items() if place.ndim == 0},
        "regime": Regime(int(cell["regime"])).name.lower(),
    }
    if "attractor" in cell:
        facts["attractor"] = Attractor(int(cell["attractor"])).name.lower()
    facts |= {name: cell[name].to_series().to_dict() for name in _DENSITIES if name in cell}
    return facts | {"ties": cell.attrs["ties"], "tie_ranges": json.loads(cell.attrs["tie_ranges"])}


def _on_the_edge(dataset: "xr.Dataset", cell: "xr.Dataset", tied: dict[str, Any]) -> list[str]:
    """The axes that end at the cell. Zero is an end of most parameters too, so nothing lies beyond it."""
    axes = [
        str(name) for name in dataset["regime"].dims if "scale" in dataset[name].attrs and name not in tied
    ]
    return [
        name
        for name in axes
        if dataset.sizes[name] > 1
        and float(cell[name]) in {float(dataset[name].min()), float(dataset[name].max())} - {0}
    ]
