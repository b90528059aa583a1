"""Scan generated models with the default settings, and audit every point."""

import argparse
import multiprocessing
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import xarray as xr

import scanner
from benchmarks.generator import NO_ROLE, Generated, generate
from scanner.codes import Failure, Regime

KINDS = ("confirmed", "contradicted", "inconclusive", "without verdict")


@dataclass(frozen=True)
class Checked:
    """`notes` has a line for each point that is not confirmed, under its kind."""

    number: int
    features: tuple[str, ...]
    counts: Counter[str]
    notes: dict[str, list[str]]
    seconds: Counter[str]


def check(seed: int, points: int, number: int, timed: bool = False) -> Checked:
    case = generate(seed, number, points, timed)
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scanner.HitZeroWarning)
        warnings.filterwarnings("ignore", NO_ROLE)
        fates = scanner.scan(case.model, points=case.points, workers=1, progress=False)
        scanned = time.process_time()
        audit = scanner.audit(fates, samples=points)
    seconds = Counter(scan=scanned - start, audit=time.process_time() - scanned)

    outcomes = zip(audit["outcome"].values, fates.regime.values, strict=True)
    kinds = [outcome if regime < Regime.UNDECIDED else "without verdict" for outcome, regime in outcomes]
    notes = {
        kind: [
            _note(case, k, fates.isel(point=k), audit.isel(point=k))
            for k in range(points)
            if kinds[k] == kind
        ]
        for kind in KINDS[1:]
    }
    return Checked(number, case.features, Counter(kinds), notes, seconds)


def _note(case: Generated, point: int, fate: xr.Dataset, audit: xr.Dataset) -> str:
    def side(name: str) -> str:
        regime, kind = audit[f"{name}_regime"], audit[f"{name}_attractor"]
        label = Regime(int(regime)).name.lower()
        if regime >= Regime.UNDECIDED:
            return label
        attractor = kind.flag_meanings.split()[kind.flag_values.index(int(kind))]
        means = [*zip(case.model.states, audit[f"{name}_density_mean"].values, strict=True)]
        means += zip(case.model.outputs, audit[f"{name}_outputs"].values, strict=True)
        return f"{label} {attractor} {' '.join(f'{key}={value:.4g}' for key, value in means)}"

    where = " ".join(f"{name}={value:g}" for name, value in case.points.iloc[point].items())
    failure = Failure(int(fate.failure)).name.lower() if fate.failure else ""
    about = "; ".join(filter(None, [audit["differs"].item(), failure or audit["reason"].item()]))
    effort = f"{int(fate.step_count):,} steps to t = {float(fate.time_simulated):.3g}"
    lines = (
        f"point {point}, {where}: {about}",
        f"scan:  {side('stored')} ({effort})",
        f"audit: {side('found')}",
    )
    return "\n      ".join(lines)


def report(checked: Checked, shown: int) -> None:
    if any(checked.notes.values()):
        counts = ", ".join(f"{len(notes)} {kind}" for kind, notes in checked.notes.items() if notes)
        print(f"model {checked.number}: {counts} [{', '.join(checked.features)}]")
        for kind, notes in checked.notes.items():
            for note in notes[:shown]:
                print(f"    {kind}: {note}")
        sys.stdout.flush()


def _each(run: Callable[[int], Checked], numbers: Sequence[int], processes: int) -> Iterator[Checked]:
    if processes == 1:
        yield from map(run, numbers)
    else:
        with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
            yield from pool.map(run, numbers)


def _count(text: str, least: int = 0) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, {least} or above")
    return int(text)


def main(arguments: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.generated", description=__doc__)
    positive = partial(_count, least=1)
    parser.add_argument("--models", type=positive, default=200, help="how many (200)")
    parser.add_argument("--points", type=positive, default=50, help="of each model (50)")
    parser.add_argument("--seed", type=_count, default=0)
    parser.add_argument("--timed", action="store_true", help="add delays and events")
    parser.add_argument("--only", type=_count, nargs="+", metavar="NUMBER", help="just these models")
    parser.add_argument("--toml", type=_count, metavar="NUMBER", help="print this model's file, and stop")
    parser.add_argument("--show", type=_count, default=2, help="a model's bad points of each kind (2)")
    parser.add_argument("--processes", type=positive, default=1)
    options = parser.parse_args(arguments)
    if options.toml is not None:
        print(generate(options.seed, options.toml, timed=options.timed).model.to_toml())
        return 0

    numbers, run = (
        options.only or range(options.models),
        partial(check, options.seed, options.points, timed=options.timed),
    )
    counts: Counter[str] = Counter()
    seconds: Counter[str] = Counter()
    for checked in _each(run, numbers, options.processes):
        report(checked, options.show)
        counts += checked.counts
        seconds += checked.seconds
    cells = counts.total()
    print(f"\n{len(numbers)} models of seed {options.seed}, {cells:,} cells")
    for kind in KINDS:
        print(f"{kind:16}{counts[kind]:8,}{counts[kind] / cells:9.2%}")
    print(f"Processor time: scans {seconds['scan']:.0f} s, audits {seconds['audit']:.0f} s")
    return 1 if counts["contradicted"] else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
