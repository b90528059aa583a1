"""The report on a result of `basins`."""

from typing import TYPE_CHECKING, Any

from scanner.cli.terminal import number, say, say_table
from scanner.codes import UNDECIDED_ADVICE, Attractor

if TYPE_CHECKING:
    import xarray as xr

_MAX_TABLE_ROWS = 40
_MAX_JSON_ROWS = 100_000


def describe(dataset: "xr.Dataset") -> dict[str, Any]:
    totals = _basin_totals(dataset)
    return totals | {"basins": _basin_rows(dataset) if totals["cells"] <= _MAX_JSON_ROWS else None}


def _basin_totals(dataset: "xr.Dataset") -> dict[str, Any]:
    fraction = dataset["fraction"]
    done = fraction.notnull().all("regime")
    several = (fraction.drop_sel(regime=["undecided", "failed"]) > 0).sum("regime") > 1
    if "attractor_count" in dataset:  # a store of 0.1.0 has none
        several = several | (dataset["attractor_count"] > 1)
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
    rows: list[dict[str, Any]] = [
        {"at": {name: column[i] for name, column in places.items()}}
        | {name: dict(zip(regimes, table[i].tolist(), strict=True)) for name, table in tables.items()}
        for i in range(cells.size)
    ]
    if "attractor_count" in dataset:
        for row, count in zip(rows, dataset["attractor_count"].values.ravel().tolist(), strict=True):
            row["attractor_count"] = count if count >= 0 else None
    if "basin_fraction" in dataset:
        for row, listed in zip(rows, _attractors(dataset, cells.size), strict=True):
            row["attractors"] = listed
    return rows


def _attractors(dataset: "xr.Dataset", cells: int) -> list[list[dict[str, Any]]]:
    states = dataset["species"].values.tolist()
    share, kind, survivors, period = (
        dataset[f"basin_{name}"].values.reshape(cells, -1)
        for name in ("fraction", "attractor", "survivors", "period")
    )
    densities = {
        name: dataset[f"basin_{name}"].values.reshape(cells, -1, len(states))
        for name in ("density_mean", "density_min", "density_max")
    }

    def described(at: tuple[int, int]) -> dict[str, Any]:
        return {
            "fraction": share[at],
            "attractor": Attractor(kind[at]).name.lower(),
            "survivors": [name for j, name in enumerate(states) if survivors[at] >> j & 1],
            "period": period[at],
        } | {name: dict(zip(states, values[at], strict=True)) for name, values in densities.items()}

    return [[described((i, k)) for k in range(share.shape[1]) if share[i, k] > 0] for i in range(cells)]


def say_basins(dataset: "xr.Dataset", sampling: dict[str, Any]) -> None:
    totals = _basin_totals(dataset)
    cells, done, shares = totals["cells"], totals["done"], totals["shares"]
    box = ", ".join(f"{name} in [{low:g}, {high:g}]" for name, (low, high) in sampling.get("box", {}).items())
    say(f"Shares of {sampling.get('samples')} starts with {box}:")
    if cells > _MAX_TABLE_ROWS:
        say_table(("regime", "mean share"), [(name, f"{share:.2%}") for name, share in shares.items()])
    elif shares:
        rows = _basin_rows(dataset)
        body = [
            _place(row)
            + [_with_error(row["fraction"][name], row["standard_error"][name]) for name in shares]
            + [row.get("attractor_count") or ""]
            for row in rows
        ]
        say_table([*rows[0]["at"], *shares, "attractors"], body)
        _say_attractors([row for row in rows if len(row.get("attractors", ())) > 1])
    what = "fate" if "attractor_count" in dataset else "regime"
    say(f"The {what} depends on the start in {totals['cells_with_several_fates']:,} of {done:,} cells.")
    if "undecided" in shares:
        say(f"Some starts are undecided: {UNDECIDED_ADVICE}.")
    if "failed" in shares:
        say("Some starts failed: `scanner run` with such a start says why, and what helps.")
    if done < cells:
        say(f"Partial: {done:,} of {cells:,} cells are done. To finish it, run its command again.")


def _say_attractors(rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    means = [f"mean {name}" for name in rows[0]["attractors"][0]["density_mean"]]
    body = [
        [
            *_place(row),
            f"{one['fraction']:.1%}",
            one["attractor"],
            ", ".join(one["survivors"]) or "none",
            *(number(mean, 4) for mean in one["density_mean"].values()),
            number(one["period"], 4),
        ]
        for row in rows
        for one in row["attractors"]
    ]
    say("")
    say_table([*rows[0]["at"], "share", "attractor", "survivors", *means, "period"], body)
    say("")


def _place(row: dict[str, Any]) -> list[Any]:
    return [number(value) if isinstance(value, float) else value for value in row["at"].values()]


def _with_error(share: float, error: float) -> str:
    return f"{share:.1%} +/- {error:.1%}" if share >= 0 else "not computed"
