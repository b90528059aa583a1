"""Maps whose every cell is set by the test, laid out as `scan` lays them out."""

import json

import numpy as np
import xarray as xr

from scanner.codes import Regime

ROLES = {"prey": ["S", "I"], "infected": ["I"], "predator": ["P"]}
# By regime; the last entry serves -1, which is not computed.
SURVIVORS = np.array([0b000, 0b001, 0b101, 0b011, 0b111, 0b100, 0, 0, 0])


def made_map(regime, axes=None, *, roles=ROLES, log=(), **variables):
    """`axes` default to a, b, c, ... with the values 0, 1, 2, ... A further dimension is `species`."""
    regime = np.asarray(regime, np.int8)
    axes = axes or {name: np.arange(size) for name, size in zip("abcd", regime.shape, strict=False)}
    coords = {
        name: (
            name if len(axes) == regime.ndim else "point",
            np.asarray(values, float),
            {"long_name": f"meaning of {name}", "scale": "log" if name in log else "linear"},
        )
        for name, values in axes.items()
    }
    dims = tuple(dict.fromkeys(dim for dim, _, _ in coords.values()))
    variables = {"regime": regime, "survivors": SURVIVORS[regime], "attractor": 0 * regime, **variables}
    model = {"equations": dict.fromkeys("SIP", "0"), "roles": roles}
    return xr.Dataset(
        {
            name: ((*dims, "species")[: np.ndim(values)], np.asarray(values))
            for name, values in variables.items()
        },
        coords | {"species": list("SIP")},
        {"model": json.dumps(model)},
    )


def made_basins(fractions, dims):
    """`fractions` maps some regimes to their arrays of shares."""
    shape = np.shape(next(iter(fractions.values())))
    names = [regime.name.lower() for regime in Regime]
    fraction = np.stack([np.broadcast_to(fractions.get(name, 0.0), shape) for name in names], axis=-1)
    coords = {dim: np.arange(float(size)) for dim, size in zip(dims, shape, strict=True)}
    return xr.Dataset({"fraction": ((*dims, "regime"), fraction)}, coords | {"regime": names})


def made_curves(ds, labels, stable=True):
    """Straight lines across a map of two axes, as `boundaries` gives them."""
    x, y = (ds[dim].values for dim in ds["regime"].dims)
    heights = np.interp(np.linspace(0, y.size - 1, len(labels) + 2), np.arange(y.size), y)
    kinds = [
        "hopf" if label == "cycles begin" else "cycle_invasion" if "cycle" in label else "transcritical"
        for label in labels
    ]
    first, second = ds["regime"].dims
    return xr.Dataset(
        {
            first: (("curve", "vertex"), np.tile(x[[0, -1]], (len(labels), 1))),
            second: (("curve", "vertex"), np.column_stack([heights[1:-1], heights[2:]])),
            "label": ("curve", labels),
            "kind": ("curve", kinds),
            "stable": ("curve", np.broadcast_to(stable, len(labels))),
        }
    )


def made_runs(rates, until=200):
    """As `integrate` gives them. S turns about 2, I falls at each of the `rates`, and P rises to 1."""
    time = np.linspace(0, until, 801)
    paths = [[2 + np.cos(time / 10), np.exp(-rate * time), 1 - 0.5 * np.exp(-time / 30)] for rate in rates]
    model = {
        "equations": {"S": "-S*sin(t)", "I": "-mu_1*I", "P": "P*(1 - P)"},
        "parameters": {"mu_1": 1},
        "initial": dict.fromkeys("SIP", 1),
        "roles": ROLES,
        "meanings": {"S": "susceptible prey", "I": "infected prey", "P": "predator"},
    }
    return xr.Dataset(
        {"density": (("mu_1", "species", "time"), np.array(paths))},
        {"mu_1": np.array(rates, float), "species": list("SIP"), "time": time},
        {"model": json.dumps(model), "parameters": "{}"},
    )
