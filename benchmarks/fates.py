"""Write the true fates of the models in `user_models`, by the audit's brute force and never by `scan`."""

import argparse
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import scanner
from benchmarks.models import USER_MODELS
from scanner.auditing.runs import Effort, find_fates
from scanner.codes import Attractor, Regime

ROWS, SEED = 150, 0
EFFORT = Effort(tolerance=1e-9, most_steps=3_000_000, window_steps=8_000)
NUDGE = 1e-6  # of the second run's start: a fate that this changes is no solver's to find


def seeded_points(spans: Mapping[str, Sequence[float]], count: int) -> pd.DataFrame:
    """Uniform from each low to each high, in few enough digits for a file to hold them exactly."""
    random = np.random.default_rng(SEED)
    points = pd.DataFrame({name: random.uniform(span[0], span[1], count) for name, span in spans.items()})
    return points.map(lambda value: float(f"{value:.6g}"))


def true_rows(model: scanner.Model, points: pd.DataFrame, effort: Effort = EFFORT) -> pd.DataFrame:
    """The points on whose fate two runs agree, with that fate."""
    defaults = {**model.parameters, **model.initial}
    values = pd.DataFrame(defaults, index=points.index).assign(**points).to_numpy(float)
    nudged, states = values.copy(), len(model.states)
    nudged[:, -states:] *= 1 + NUDGE * np.random.default_rng(SEED).uniform(-1, 1, states)
    first = find_fates(model, values, None, effort)
    second = find_fates(model, nudged, None, replace(effort, tolerance=effort.tolerance / 10))
    agree = first["regime"] < Regime.UNDECIDED
    for label in ("regime", "survivors", "attractor"):
        agree &= first[label] == second[label]
    kinds = np.where(second["attractor"] == Attractor.EQUILIBRIUM, "equilibrium", "oscillation")
    peaks = {f"{state}_max": second["density_max"][:, j] for j, state in enumerate(model.states)}
    return points.assign(survivors=second["survivors"], attractor=kinds, **peaks)[agree]


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fates", description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="NAME.toml", help="models with a standard map (default: all)"
    )
    for path in parser.parse_args(arguments).files or sorted(USER_MODELS.glob("*.toml")):
        model = scanner.load_model(path)
        if not model.standard_map:
            parser.error(f"{path} needs [standard_map.axes], the ranges from which points are drawn.")
        rows = true_rows(model, seeded_points(model.standard_map.axes, ROWS))
        rows.to_csv(path.with_suffix(".csv"), index=False, float_format="%.7g")
        counts = rows.value_counts(["survivors", "attractor"]).items()
        fates = ", ".join(f"{count} of {survivors} {kind}" for (survivors, kind), count in counts)
        print(f"{path.stem}: {len(rows)} of {ROWS} points settled: {fates}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
