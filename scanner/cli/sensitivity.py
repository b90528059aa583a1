"""`scanner elasticities` and `rank-correlations`."""

import math
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import scanner
from scanner.cli import figures, models, values
from scanner.cli.terminal import number, say, say_json, say_table

if TYPE_CHECKING:
    import xarray as xr

_SIGNIFICANT = 0.05


def elasticities(arguments: Namespace) -> None:
    found = _result(arguments, scanner.elasticities)
    if not arguments.json:
        rows = [("(value)", *(number(value, 6) for value in found["value"].values))]
        for name in found["parameter"].values:
            rows.append((name, *(number(each, 4) for each in found["elasticity"].sel(parameter=name).values)))
        say_table(("elasticity to", *found["quantity"].values), rows)
    _finish(arguments, found)


def rank_correlations(arguments: Namespace) -> None:
    ranges = values.named("rank-correlations MODEL", arguments.ranges, _range, "r=0.5:2")
    sampling = {"ranges": ranges or None, "samples": arguments.samples, "seed": arguments.seed}
    found = _result(arguments, partial(scanner.rank_correlations, **sampling))
    if not arguments.json:
        rows = []
        for name in found["parameter"].values:
            one = found.sel(parameter=name)
            pairs = zip(one["correlation"].values, one["p_value"].values, strict=True)
            rows.append(
                (
                    name,
                    *(
                        f"{r:+.3f}{'*' * int(p < _SIGNIFICANT)}" if not math.isnan(r) else ""
                        for r, p in pairs
                    ),
                )
            )
        say_table(("correlation with", *found["quantity"].values), rows)
        say(f"* p < {_SIGNIFICANT}, in {arguments.samples:,} samples.")
    _finish(arguments, found.drop_dims("sample"))


def _range(text: str) -> tuple[Any, ...]:
    ends, _, last = text.rpartition(":")
    return (*values.span(ends), "log") if last.strip().lower() == "log" else values.span(text)


def _result(arguments: Namespace, compute: Callable[..., "xr.Dataset"]) -> "xr.Dataset":
    figures.check(arguments, arguments.plot)
    model = models.load(arguments)
    found = compute(model, **models.fixed_values(arguments, model.states))
    if arguments.quantities is not None:
        from scanner.plot.sensitivity import chosen_quantities

        found = found.sel(quantity=chosen_quantities(found, values.names(arguments.quantities)))
    return found


def _finish(arguments: Namespace, found: "xr.Dataset") -> None:
    if arguments.json:
        say_json(
            {name: _by_name(table) for name, table in found.data_vars.items()}
            | {"notes": found.attrs["notes"]}
        )
    else:
        say(*filter(None, [found.attrs["notes"]]))
    if arguments.plot is not None:
        figures.save(partial(scanner.plot_sensitivity, found), arguments.plot, arguments)


def _by_name(table: "xr.DataArray") -> Any:
    if not table.dims:
        return table.item()
    return {name: _by_name(table[k]) for k, name in enumerate(table[table.dims[0]].values.tolist())}
