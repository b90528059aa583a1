"""How much of a map each regime takes."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from scanner.codes import FAILURE_ADVICE, NOT_COMPUTED, UNDECIDED_ADVICE, Attractor, Failure, Regime
from scanner.errors import ScannerError, nearest_match
from scanner.maps.view import LEFT_OUT, REGIME_CODES, MapView, is_decided, stream
from scanner.text import printable

_NAMES = {code: name for name, code in REGIME_CODES.items()}
_TALLIED = ("attractor", "survivors", "failure", "hit_zero")


def shares(view: MapView, dim: Hashable | Iterable[Hashable] | None) -> xr.DataArray:
    dims: Any = view.dims if dim is None else list(dim) if isinstance(dim, list | tuple | set) else [dim]
    for name in dims:
        if name not in view.dims:
            raise ScannerError(
                f"This map has no axis {name!r}. {nearest_match(str(name), map(str, view.dims))}"
            )
    if view.is_basins:
        result = view.dataset["fraction"].mean(dims)
    else:
        codes = xr.DataArray(np.int8(list(REGIME_CODES.values())), {"regime": list(REGIME_CODES)})  # type: ignore[arg-type]
        counts = (view.regime.rename("code") == codes).sum(dims)
        total = counts.sum("regime")
        result = counts / total.where(total > 0)
    result.attrs = {"long_name": "share of the cells"}
    return result.rename("share")


@dataclass(repr=False)
class Summary:
    """The counts of a map's cells. Printing it gives the report of `scanner info`."""

    cells: int = 0
    done: int = 0
    regimes: dict[str, int] = field(default_factory=dict)
    attractors: dict[str, int] = field(default_factory=dict)
    failures: dict[str, int] = field(default_factory=dict)
    hit_zero: dict[str, int] = field(default_factory=dict)

    def __repr__(self) -> str:
        lines = []
        if self.done < self.cells:
            percent = 1000 * self.done // self.cells / 10  # rounded down: never 100% before the end
            lines.append(f"Partial: {self.done:,} of {self.cells:,} cells are done ({percent:.1f}%).")
        width = max(map(len, ["regime", *self.regimes]))
        digits = max(5, len(f"{self.cells:,}"))
        lines.append(f"{'regime':<{width}}  {'share':>7}  {'cells':>{digits}}")
        for name, count in self.regimes.items():
            lines.append(f"{name:<{width}}  {self._percent(count):>7}  {count:>{digits},}")
        if self.attractors:
            kinds = ", ".join(f"{name} {self._percent(count)}" for name, count in self.attractors.items())
            lines.append(f"Attractors: {kinds}.")
        return "\n".join(map(printable, lines + self._warnings()))

    def _percent(self, count: int) -> str:
        return "<0.01%" if 0 < count < self.cells / 1e4 else f"{count / self.cells:.2%}"

    def _warnings(self) -> list[str]:
        lines = []
        if undecided := self.regimes.get("undecided"):
            lines.append(f"{_cells(undecided)} undecided: {UNDECIDED_ADVICE}.")
        for reason, count in self.failures.items():
            lines.append(f"{_cells(count)} failed ({reason}): {FAILURE_ADVICE[Failure[reason.upper()]]}.")
        if (failed := self.regimes.get("failed")) and not self.failures:
            lines.append(f"{_cells(failed)} failed: add `failure` to keep to learn why, and what helps.")
        lines += [
            f"{state} was driven through zero in {_cells(count)}, and stopped there."
            for state, count in self.hit_zero.items()
        ]
        if self.hit_zero:
            lines.append("States are densities: if one may be negative, those cells are not extinctions.")
        return lines


def summarise(view: MapView) -> Summary:
    names = [name for name in _TALLIED if name in view.dataset.data_vars]
    if not view.names_survivors and "survivors" in names:
        names.remove("survivors")
    tally: Counter[tuple[str, int]] = Counter()
    arrays = [view.regime, *(view.codes(name) for name in names)]
    for part in stream(
        lambda _, *blocks: _tally(dict(zip(["regime", *names], blocks, strict=True))), *arrays
    ):
        tally.update(part)

    regimes: Counter[str] = Counter()
    for code, name in _NAMES.items():
        if code == Regime.OTHER and view.names_survivors:
            for (kind, bits), count in tally.most_common():
                if kind == "survivors":
                    regimes[view.survivors_name(bits)] = count
        else:
            regimes[name] = tally["regime", code]
    hit_zero: Counter[str] = Counter()
    for (kind, bits), count in tally.items():
        if kind == "hit_zero":
            hit_zero.update({state: count for j, state in enumerate(view.states) if bits >> j & 1})
    cells = view.regime.size - tally["regime", LEFT_OUT]
    return Summary(
        cells=cells,
        done=cells - tally["regime", NOT_COMPUTED],
        regimes=dict(+regimes),
        attractors={k.name.lower(): n for k in Attractor if (n := tally["attractor", k])},
        failures={k.name.lower(): n for k in FAILURE_ADVICE if (n := tally["failure", k])},
        hit_zero=dict(hit_zero),
    )


def _tally(block: dict[str, np.ndarray]) -> Counter[tuple[str, int]]:
    regime = np.asarray(block["regime"])
    # Each variable counts only where it means something; an unfinished tile may hold anything.
    applies = {
        "regime": np.ones(regime.shape, bool),
        "attractor": is_decided(regime),
        "survivors": regime == Regime.OTHER,
        "failure": regime == Regime.FAILED,
        "hit_zero": regime >= 0,
    }
    tally: Counter[tuple[str, int]] = Counter()
    for name, values in block.items():
        chosen = np.asarray(values)[applies[name]]
        # A map is made of regions, so there are far fewer runs to sort than cells.
        firsts = np.flatnonzero(np.diff(chosen, prepend=chosen[:1] - 1))
        found, kinds = np.unique(chosen[firsts], return_inverse=True)
        counts = np.bincount(kinds, np.diff(firsts, append=chosen.size))
        tally.update({(name, int(value)): int(count) for value, count in zip(found, counts, strict=True)})
    return tally


def _cells(count: int) -> str:
    return "1 cell" if count == 1 else f"{count:,} cells"
