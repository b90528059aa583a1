"""This checkout against an earlier commit. The two run in processes of their own, by turns."""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import scanner
from benchmarks import fates, ring
from benchmarks.grids import Grid
from benchmarks.models import USER_MODELS, model_names, models_folder, outcome_counts, outcomes, read_rows
from benchmarks.timing import enough_copies, use_one_core
from scanner.auditing.runs import Effort

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "03238bc"
PARTS = ("compile", "maps", "models", "ring")
MAP_REPEATS, SIDE = 15, 192
FEWEST_REPEATS, MOST_REPEATS = 2, 5
SECONDS_A_MODEL = 2.5  # no further turn starts once a model's turns have taken this long
RING_POINTS = 64

Worker = subprocess.Popen[str]


class Refusal(Exception):
    """One side cannot load a model."""


@dataclass(frozen=True)
class Race:
    commit: str
    then: Worker
    now: Worker

    def turn(self, model: str | Path, **request: Any) -> list[dict[str, Any]]:
        """The earlier commit's answer, then this checkout's."""
        answers = []
        for side, worker in ((self.commit, self.then), ("this checkout", self.now)):
            assert worker.stdin and worker.stdout
            print(json.dumps({"model": str(model), **request}), file=worker.stdin, flush=True)
            if not (line := worker.stdout.readline()):
                raise SystemExit(f"The scan of {model} by {side} ended with an error.")
            answers.append(json.loads(line))
            if refusal := answers[-1].get("refusal"):
                raise Refusal(f"{side} cannot load it: {refusal}")
        return answers

    def seconds(self, model: str | Path, **request: Any) -> list[float]:
        return [answer["seconds"] for answer in self.turn(model, **request)]


def start_worker(folder: Path, **settings: str) -> Worker:
    environment = os.environ | {"PYTHONPATH": str(folder), **settings}
    command = [sys.executable, "-P", str(Path(__file__).with_name("release_worker.py"))]
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def race_compiles(commit: str, folder: Path) -> None:
    """On all cores, as both sides compile their parts side by side."""
    print(f"\nA first scan of one cell, with an empty cache\n{'model':<14}{commit + ', s':>14}{'now, s':>10}")
    with (
        start_worker(folder, SCANNER_CACHE_DIR=str(folder / "cache then")) as then,
        start_worker(ROOT, SCANNER_CACHE_DIR=str(folder / "cache now")) as now,
    ):
        for name in list(scanner.builtin_models())[:2]:
            state, start = next(iter(scanner.load_model(name).initial.items()))
            old, new = Race(commit, then, now).seconds(name, points={state: [start]})
            print(f"{name:<14}{old:>14.1f}{new:>10.1f}", flush=True)


def race_maps(race: Race) -> None:
    print(f"\n{SIDE} x {SIDE} cells, one core, the best of {MAP_REPEATS}")
    print(f"{'map':<14}{race.commit + ', s':>14}{'now, s':>10}{'speed-up':>10}")
    for name in scanner.builtin_models():
        grid = Grid(scanner.load_model(name), SIDE)
        axes = {axis: values.tolist() for axis, values in grid.axes.items()}
        request = {"vary": axes, "parameters": grid.arguments["parameters"]}
        old, new = map(min, zip(*(race.seconds(name, **request) for _ in range(MAP_REPEATS)), strict=True))
        print(f"{name:<14}{old:>14.3f}{new:>10.3f}{old / new:>10.2f}", flush=True)


def print_heading(race: Race) -> None:
    print(f"\nMicroseconds a cell on one core, the best of up to {MOST_REPEATS}, and rows right/wrong/open")
    print(f"{'model':22}{'cells':>8}{race.commit:>12}{'rows':>10}{'now':>12}{'rows':>10}{'speed-up':>10}")


def race_rows(race: Race, path: Path, rows: pd.DataFrame, varied: list[str]) -> float | None:
    """Print the model's line, and return the speed-up, unless a side cannot load it."""
    try:
        race.turn(path, points=rows[varied][:1].to_dict("list"), t_max=1e-9)  # compiles
    except Refusal as refusal:
        print(f"Skipped {path.stem}: {refusal}")
        return None
    turns: dict[int, list[list[float]]] = {}  # by the number of copies
    accuracy: list[str] = []

    def take_turn(copies: int) -> list[float]:
        answers = race.turn(path, points=rows[varied].to_dict("list"), copies=copies)
        accuracy[:] = [outcome_counts(outcomes(side["regime"], side["survivors"], rows)) for side in answers]
        turns.setdefault(copies, []).append([side["seconds"] for side in answers])
        return turns[copies][-1]

    copies = enough_copies(take_turn)
    timed, cells = turns[copies], copies * len(rows)
    while len(timed) < FEWEST_REPEATS or (
        len(timed) < MOST_REPEATS and sum(map(sum, timed)) < SECONDS_A_MODEL
    ):
        take_turn(copies)
    old, new = (min(side) / cells * 1e6 for side in zip(*timed, strict=True))
    sides = f"{old:12,.1f}{accuracy[0]:>10}{new:12,.1f}{accuracy[1]:>10}"
    print(f"{path.stem:22}{cells:8,}{sides}{old / new:10.2f}", flush=True)
    return old / new


def race_models(race: Race, folder: Path) -> None:
    print_heading(race)
    ratios = {}
    for name in model_names(folder):
        path = folder / f"{name}.toml"
        rows, varied = read_rows(path.with_suffix(".csv"), scanner.load_model(path))
        if (ratio := race_rows(race, path, rows, varied)) is not None:
            ratios[name] = ratio
    if ratios:
        lowest = min(ratios, key=ratios.__getitem__)
        print(
            f"{len(ratios)} models: {statistics.geometric_mean(ratios.values()):.2f} times as fast in "
            f"geometric mean (goal: 5), and at least {ratios[lowest]:.2f} times, on {lowest} (goal: 1)"
        )


def race_ring(race: Race, path: Path) -> None:
    model = scanner.load_model(path)
    rows = fates.true_rows(model, fates.seeded_points(ring.SPANS, RING_POINTS), Effort())
    print_heading(race)
    if rows.empty:
        print(f"Skipped {path.stem}: brute force settles none of its points.")
    elif (ratio := race_rows(race, path, rows, list(ring.SPANS))) is not None:
        print(f"{len(model.states)} states: {ratio:.2f} times as fast (goal: 10)")


def ring_file(text: str) -> Path:
    try:
        model = scanner.load_model(path := Path(text).resolve())
    except (scanner.ScannerError, OSError) as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not set(ring.SPANS) <= set(model.parameters):
        raise argparse.ArgumentTypeError(f"{path} needs the parameters {' and '.join(ring.SPANS)}")
    return path


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--commit", default=FIRST_RELEASE, help="the commit to race (default: 0.1.0)")
    parser.add_argument(
        "--models",
        type=models_folder,
        default=USER_MODELS,
        metavar="FOLDER",
        help="pairs of NAME.toml and NAME.csv (default: benchmarks/user_models)",
    )
    parser.add_argument("--ring", type=ring_file, metavar="FILE", help="another ring, to scan over h and al")
    options = parser.parse_intermixed_args(arguments)
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}. The choices are: {', '.join(PARTS)}.")
    parts = options.parts or PARTS
    archive = subprocess.run(["git", "archive", options.commit, "scanner"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Skipped: git cannot give the commit {options.commit} here.")
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        if "compile" in parts:
            race_compiles(options.commit, Path(folder))
        use_one_core()
        with start_worker(Path(folder)) as then, start_worker(ROOT) as now:
            race = Race(options.commit, then, now)
            if "maps" in parts:
                race_maps(race)
            if "models" in parts:
                race_models(race, options.models)
            if "ring" in parts:
                own_ring = Path(folder, "ring.toml")
                own_ring.write_text(ring.ring_model().to_toml(), encoding="utf-8")
                race_ring(race, options.ring or own_ring)


if __name__ == "__main__":
    main(sys.argv[1:])
