"""Score verdicts against files of known fates: NAME-map.csv and NAME-wide.csv."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import scanner
from scanner.codes import Attractor, Regime

DEFAULT_FOLDER = Path(__file__).parents[1] / "tests" / "kernel" / "reference"
KINDS = ("map", "wide")
PEAK_TOLERANCE = 0.01


@dataclass(frozen=True)
class Score:
    """Counts of rows. `undecided` and `failed` are neither right nor wrong."""

    rows: int
    right: int
    wrong: int


@dataclass(frozen=True)
class FullScore(Score):
    """Among the right rows, those with the right kind of attractor, and those with every peak right."""

    kind: int
    peaks: int


def reference_folder(text: str) -> Path:
    folder = Path(text).resolve()
    if not any(path for kind in KINDS for path in folder.glob(f"*-{kind}.csv")):
        raise argparse.ArgumentTypeError(f"{folder} holds no NAME-map.csv or NAME-wide.csv")
    return folder


def read_rows(folder: Path, model: "scanner.Model", kind: str) -> pd.DataFrame | None:
    path = folder / f"{model.name}-{kind}.csv"
    if not path.exists():
        print(f"Skipped {path.name}: it is not in {folder}")
        return None
    try:
        rows = pd.read_csv(path)
    except ValueError as error:
        raise SystemExit(f"{path} is not a UTF-8 file of comma-separated values: {error}") from None
    needed = ["regime", "attractor", *model.standard_map.axes, *(f"{state}_max" for state in model.states)]
    if missing := [name for name in needed if name not in rows]:
        raise SystemExit(f"{path} needs the columns {', '.join(missing)}, named in its first line.")
    known = [*needed, *model.parameters, *(f"{state}_min" for state in model.states)]
    if unknown := [name for name in rows if name not in known]:
        raise SystemExit(f"{path} has columns that {model.name} does not know: {', '.join(unknown)}.")
    regimes = [regime.name.lower() for regime in Regime]
    for column, labels in (("regime", regimes), ("attractor", ["equilibrium", "oscillation"])):
        if rows.empty or not rows[column].isin(labels).all():
            raise SystemExit(f"{path} needs rows whose {column} is one of {', '.join(labels)}.")
    for column in rows.columns.difference(["regime", "attractor"]):
        if not np.isfinite(pd.to_numeric(rows[column], errors="coerce")).all():
            raise SystemExit(f"{path} needs a number in every row of {column}.")
    return rows


def expected_regimes(rows: pd.DataFrame) -> NDArray[np.int8]:
    return np.array([Regime[name.upper()] for name in rows["regime"]], np.int8)


def score_regimes(regime: NDArray[np.int8], rows: pd.DataFrame) -> Score:
    right = regime == expected_regimes(rows)
    confident = ~np.isin(regime, [Regime.UNDECIDED, Regime.FAILED])
    return Score(len(rows), int(right.sum()), int((confident & ~right).sum()))


def kinds_agree(fates: xr.Dataset, rows: pd.DataFrame) -> NDArray[np.bool_]:
    return np.where(
        rows["attractor"] == "equilibrium",
        fates.attractor.values == Attractor.EQUILIBRIUM,
        np.isin(fates.attractor.values, [Attractor.CYCLE, Attractor.IRREGULAR]),
    )


def peaks_agree(fates: xr.Dataset, rows: pd.DataFrame, model: "scanner.Model") -> NDArray[np.bool_]:
    expected = rows[[f"{state}_max" for state in model.states]].to_numpy(float)
    return np.isclose(fates.density_max.values, expected, rtol=PEAK_TOLERANCE, atol=0).all(axis=1)


def score_scan(model: "scanner.Model", rows: pd.DataFrame) -> FullScore:
    """`scan` with its default settings, on the rows' points."""
    points = rows[[name for name in model.parameters if name in rows]]
    fates = scanner.scan(model, points=points, workers=1, progress=False)
    right = fates.regime.values == expected_regimes(rows)
    kind, peaks = kinds_agree(fates, rows), peaks_agree(fates, rows, model)
    regimes = score_regimes(fates.regime.values, rows)
    return FullScore(**vars(regimes), kind=int((right & kind).sum()), peaks=int((right & peaks).sum()))
