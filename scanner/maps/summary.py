"""The counts of a map's cells, and why some have no verdict."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from scanner.codes import (
    FAILURE_ADVICE,
    NOT_COMPUTED,
    UNDECIDED_ADVICE,
    UNDECIDED_REASON_ADVICE,
    Attractor,
    Failure,
    Regime,
    Undecided,
)
from scanner.maps.refined import Refinement, count_refinement
from scanner.maps.view import LEFT_OUT, REGIME_CODES, MapView, is_decided, stream
from scanner.text import printable

_NAMES = {code: name for name, code in REGIME_CODES.items()}
_TALLIED = ("attractor", "failure", "undecided_reason", "unsettled_states", "hit_zero")
_REASONS = {"failure": Failure, "undecided_reason": Undecided}
_MOST_NAMES = 8  # of states, in one line


@dataclass(repr=False)
class Summary:
    """The counts of a map's cells. Printing it gives the report of `scanner info`."""

    cells: int = 0
    done: int = 0
    regimes: dict[str, int] = field(default_factory=dict)
    attractors: dict[str, int] = field(default_factory=dict)
    failures: dict[str, int] = field(default_factory=dict)
    hit_zero: dict[str, int] = field(default_factory=dict)
    undecided: dict[str, int] = field(default_factory=dict)  # by reason
    unsettled_states: dict[str, list[str]] = field(default_factory=dict)  # by reason, failures included
    refinement: Refinement | None = None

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
        if self.refinement:
            lines.append(str(self.refinement))
        return "\n".join(map(printable, lines + self._warnings()))

    def _percent(self, count: int) -> str:
        return "<0.01%" if 0 < count < self.cells / 1e4 else f"{count / self.cells:.2%}"

    def _warnings(self) -> list[str]:
        lines = []
        for reason, count in self.undecided.items():
            advice = UNDECIDED_REASON_ADVICE[Undecided[reason.upper()]]
            lines.append(f"{_cells(count)} undecided ({reason}): {advice}.{self._culprits(reason)}")
        if undecided := self.regimes.get("undecided", 0) - sum(self.undecided.values()):
            lines.append(f"{_cells(undecided)} undecided: {UNDECIDED_ADVICE}.")
        for reason, count in self.failures.items():
            advice = FAILURE_ADVICE[Failure[reason.upper()]]
            lines.append(f"{_cells(count)} failed ({reason}): {advice}.{self._culprits(reason)}")
        if (failed := self.regimes.get("failed")) and not self.failures:
            lines.append(f"{_cells(failed)} failed: add `failure` to keep to learn why, and what helps.")
        lines += [
            f"{state} was driven through zero in {_cells(count)}, and stopped there."
            for state, count in self.hit_zero.items()
        ]
        if self.hit_zero:
            lines.append("A state that may be negative belongs in the model's signed (--signed).")
        return lines

    def _culprits(self, reason: str) -> str:
        states = self.unsettled_states.get(reason, [])
        more = f" and {len(states) - _MOST_NAMES} more" if len(states) > _MOST_NAMES else ""
        return f" It concerns {', '.join(states[:_MOST_NAMES])}{more}." if states else ""


def summarise(view: MapView) -> Summary:
    names = [name for name in _TALLIED if name in view.dataset.data_vars]
    arrays = {"regime": view.regime} | {name: view.codes(name) for name in names}
    if view.names_survivors:
        arrays["survivors"] = view.named_survivors
    tally: Counter[tuple[str, int]] = Counter()
    for part in stream(lambda _, *blocks: _tally(dict(zip(arrays, blocks, strict=True))), *arrays.values()):
        tally.update(part)

    regimes: Counter[str] = Counter()
    for code, name in _NAMES.items():
        if code == Regime.OTHER and view.names_survivors:
            for (kind, bits), count in tally.most_common():
                if kind == "survivors":
                    regimes[view.survivors_name(bits)] = count
        else:
            regimes[name] = tally["regime", code]
    failures = {k.name.lower(): n for k in FAILURE_ADVICE if (n := tally["failure", k])}
    undecided = {k.name.lower(): n for k in UNDECIDED_REASON_ADVICE if (n := tally["undecided_reason", k])}
    cells = view.regime.size - tally["regime", LEFT_OUT]
    return Summary(
        cells=cells,
        done=cells - tally["regime", NOT_COMPUTED],
        regimes=dict(+regimes),
        attractors={k.name.lower(): n for k in Attractor if (n := tally["attractor", k])},
        failures=failures,
        hit_zero=_by_state(tally, "hit_zero", view.states),
        undecided=undecided,
        unsettled_states={
            reason: list(_by_state(tally, reason, view.states)) for reason in undecided | failures
        },
        refinement=count_refinement(view),
    )


def _by_state(tally: Counter[tuple[str, int]], kind: str, states: list[str]) -> dict[str, int]:
    sets = [(bits, count) for (name, bits), count in tally.items() if name == kind]
    return {
        state: n
        for j, state in enumerate(states)
        if (n := sum(count for bits, count in sets if bits >> j & 1))
    }


def _tally(block: dict[str, np.ndarray]) -> Counter[tuple[str, int]]:
    regime = np.asarray(block["regime"])
    # Each variable counts only where it means something; an unfinished tile may hold anything.
    applies = {
        "regime": np.ones(regime.shape, bool),
        "attractor": is_decided(regime),
        "survivors": regime == Regime.OTHER,
        "failure": regime == Regime.FAILED,
        "undecided_reason": regime == Regime.UNDECIDED,
        "hit_zero": regime >= 0,
    }
    counted = {name: np.asarray(block[name])[where] for name, where in applies.items() if name in block}
    if "unsettled_states" in block:
        for name in _REASONS.keys() & block.keys():
            states = np.asarray(block["unsettled_states"])[applies[name]]
            counted |= {code.name.lower(): states[counted[name] == code] for code in _REASONS[name] if code}
    tally: Counter[tuple[str, int]] = Counter()
    for name, chosen in counted.items():
        # A map is made of regions, so there are far fewer runs to sort than cells.
        firsts = np.flatnonzero(np.diff(chosen, prepend=chosen[:1] - 1))
        found, kinds = np.unique(chosen[firsts], return_inverse=True)
        counts = np.bincount(kinds, np.diff(firsts, append=chosen.size))
        tally.update({(name, int(value)): int(count) for value, count in zip(found, counts, strict=True)})
    return tally


def _cells(count: int) -> str:
    return "1 cell" if count == 1 else f"{count:,} cells"
