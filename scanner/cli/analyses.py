"""`scanner equilibria` and `thresholds`."""

from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli import figures, models, values
from scanner.cli.terminal import number, say, say_json, say_table

if TYPE_CHECKING:
    import xarray as xr


def equilibria(arguments: Namespace) -> None:
    model = models.load(arguments)
    found = scanner.equilibria(model, **models.fixed_values(arguments, model.states))
    rows = _records(found, "equilibrium")
    if arguments.json:
        say_json({"model": model.name, "equilibria": rows, "notes": found.attrs.get("notes", "")})
        return
    say_table(
        ("#", "regime", *model.states, "stability", "R0"),
        [
            (
                i,
                row["regime"],
                *map(number, row["density"].values()),
                row["stability"],
                number(row["reproduction_number"], 5),
            )
            for i, row in enumerate(rows, 1)
        ],
    )
    if rows:
        say("")
    say_table(
        ("#", "eigenvalues", "invasion rates of the absent"),
        [(i, _eigenvalues(row), _invasion_rates(row)) for i, row in enumerate(rows, 1)],
    )
    notes = [f"{i}: {row['note']}" for i, row in enumerate(rows, 1) if row["note"]]
    _say_notes(found, notes if rows else ["No equilibrium was found."])


def thresholds(arguments: Namespace) -> None:
    model = models.load(arguments)
    spans = values.named("thresholds MODEL", [arguments.span], values.span, "h1=0:0.5")
    if len(spans) > 1:
        raise ScannerError("Thresholds lie along one parameter. Fix the others with --set.")
    name, span = spans.popitem()
    fixed = models.fixed_values(arguments, model.states)
    figures.check(arguments, arguments.plot)
    found = scanner.thresholds(model, name, span, cycles=bool(arguments.cycles), **fixed)
    name = found.attrs["parameter"]
    if arguments.plot is not None:
        draw = partial(
            scanner.plot_bifurcation, model, name, span, cycles=arguments.cycles is not False, **fixed
        )
        figures.save(draw, arguments.plot, arguments)
    rows = _records(found, "threshold")
    if arguments.json:
        notes = found.attrs.get("notes", "")
        say_json({"model": model.name, "parameter": name, "span": span, "thresholds": rows, "notes": notes})
        return
    say_table(
        (name, "kind", f"as {name} rises", "attractor changes", *model.states, "period"),
        [
            (
                number(row["value"], 10),
                row["kind"] + (f" ({row['criticality']})" if row["criticality"] else ""),
                row["rising"],
                "yes" if row["stable"] else "no",
                *(number(density, 6) for density in row["density"].values()),
                number(row["period"]),
            )
            for row in rows
        ],
    )
    _say_notes(found, [] if rows else [f"No threshold was found for {name} from {span[0]:g} to {span[1]:g}."])


def _records(dataset: "xr.Dataset", dim: str) -> list[dict[str, Any]]:
    """One dict a row; what runs along `species` is a dict by state."""
    states = dataset["species"].values.tolist()
    rows: list[dict[str, Any]] = [{} for _ in range(dataset.sizes[dim])]
    for name, variable in dataset.data_vars.items():
        for row, value in zip(rows, variable.transpose(dim, ...).values.tolist(), strict=True):
            row[str(name)] = dict(zip(states, value, strict=True)) if "species" in variable.dims else value
    return rows


def _eigenvalues(row: dict[str, Any]) -> str:
    if not row["jacobian_exists"]:
        return "no Jacobian"
    return ", ".join(filter(None, (number(value, 5) for value in row["eigenvalues"])))


def _invasion_rates(row: dict[str, Any]) -> str:
    return ", ".join(
        f"{name}: {text}" for name, rate in row["invasion_rate"].items() if (text := number(rate, 5))
    )


def _say_notes(dataset: "xr.Dataset", notes: list[str]) -> None:
    say(*notes, *filter(None, [dataset.attrs.get("notes")]))
