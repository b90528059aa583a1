"""Score `scan`, with its default settings, on models with known fates: pairs of NAME.toml and NAME.csv."""

import argparse
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

import scanner
from benchmarks.reference import PEAK_TOLERANCE, kinds_agree, peaks_agree
from scanner.codes import Attractor, Regime

DEFAULT_FOLDER = Path(__file__).parents[1] / "tests" / "kernel" / "textbook"
USER_MODELS = Path(__file__).parent / "user_models"
COUNTS = ["right", "wrong", "open", "kind", "peaks"]


def model_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml") if path.with_suffix(".csv").exists())


def models_folder(text: str) -> Path:
    folder = Path(text).resolve()
    if not model_names(folder):
        raise argparse.ArgumentTypeError(f"{folder} holds no pair of NAME.toml and NAME.csv")
    return folder


def read_rows(path: Path, model: "scanner.Model") -> tuple[pd.DataFrame, list[str]]:
    """The rows, and the names that vary in them."""
    rows = pd.read_csv(path)
    needed = ["survivors", "attractor", *(f"{state}_max" for state in model.states)]
    if missing := [name for name in needed if name not in rows]:
        raise SystemExit(f"{path} needs the columns {', '.join(missing)}, named in its first line.")
    varied = [name for name in rows if name in model.parameters or name in model.states]
    if not varied or rows.empty:
        raise SystemExit(f"{path} needs rows, and a column that is a parameter or a state of its model.")
    return rows, varied


def outcomes(regime: ArrayLike, survivors: ArrayLike, rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each row's survivors are right, wrong or open, as (outcome, row)."""
    decided = np.asarray(regime) < Regime.UNDECIDED
    right = decided & (np.asarray(survivors) == rows["survivors"].to_numpy())
    return np.array([right, decided & ~right, ~decided])


def outcome_counts(marked: NDArray[np.bool_]) -> str:
    return "/".join(str(count) for count in marked.sum(axis=1))


def marks(model: "scanner.Model", rows: pd.DataFrame, fates: xr.Dataset) -> pd.DataFrame:
    """For each row, which of `COUNTS` it adds to. Kind and peaks count only where the survivors are right."""
    right, wrong, undecided = outcomes(fates.regime.values, fates.survivors.values, rows)
    kind, peaks = kinds_agree(fates, rows), peaks_agree(fates, rows, model)
    columns = [right, wrong, undecided, right & kind, right & peaks]
    return pd.DataFrame(dict(zip(COUNTS, columns, strict=True)))


def score(folder: Path, name: str, list_bad: bool) -> pd.DataFrame:
    """The marks of each row, with its steps and its share of the time."""
    model = scanner.load_model(folder / f"{name}.toml")
    rows, varied = read_rows(folder / f"{name}.csv", model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scanner.HitZeroWarning)
        scanner.scan(model, points=rows[varied][:1], workers=1, progress=False, t_max=1e-9)  # compiles
        start = time.process_time()
        fates = scanner.scan(model, points=rows[varied], workers=1, progress=False)
        seconds = time.process_time() - start
    table = marks(model, rows, fates).assign(steps=fates.step_count.values, seconds=seconds / len(rows))
    print(line(name, table), flush=True)
    if list_bad:
        for row in np.flatnonzero(~(table["kind"] & table["peaks"])):
            print(bad_row(model, rows.iloc[row], varied, fates.isel(point=row)))
    return table


def line(name: str, table: pd.DataFrame) -> str:
    share = table[COUNTS].mean()
    return (
        f"{name:22}{len(table):6}{share['right']:9.2%}{table['wrong'].sum():7}{table['open'].sum():6}"
        f"{share['kind']:9.2%}{share['peaks']:9.2%}{table['seconds'].mean() * 1e6:12,.0f}"
        f"{table['steps'].mean():12,.0f}"
    )


def bad_row(model: "scanner.Model", row: pd.Series, varied: list[str], fate: xr.Dataset) -> str:
    where = " ".join(f"{name}={row[name]}" for name in varied)
    peaks = [
        f"{state} {found:.5g} for {row[f'{state}_max']:.5g}"
        for state, found in zip(model.states, fate.density_max.values, strict=True)
        if not np.isclose(found, row[f"{state}_max"], rtol=PEAK_TOLERANCE, atol=0)
    ]
    labels = Regime(int(fate.regime)).name.lower(), Attractor(int(fate.attractor)).name.lower()
    return (
        f"    row {row.name}, {where}: {' '.join(labels)}, survivors {int(fate.survivors)}, for "
        f"{row['attractor']}, {row['survivors']}; {int(fate.step_count):,} steps to t = "
        f"{float(fate.time_simulated):.3g}; peaks {', '.join(peaks[:3]) or 'right'}"
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.models", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the models to score (default: all)")
    parser.add_argument("--reference", type=models_folder, default=DEFAULT_FOLDER, metavar="FOLDER")
    parser.add_argument("--bad", action="store_true", help="list each row that is not wholly right")
    options = parser.parse_intermixed_args(arguments)
    known = model_names(options.reference)
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no model {unknown[0]!r}. The choices are: {', '.join(known)}.")

    print("`wrong` has a verdict with the wrong survivors, and `open` has none. Time is the processor's.")
    print(
        f"{'model':22}{'rows':>6}{'right':>9}{'wrong':>7}{'open':>6}{'kind':>9}{'peaks':>9}"
        f"{'us a cell':>12}{'steps':>12}"
    )
    tables = [score(options.reference, name, options.bad) for name in options.names or known]
    print(line("all", pd.concat(tables)))


if __name__ == "__main__":
    main(sys.argv[1:])
