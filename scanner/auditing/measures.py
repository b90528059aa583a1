"""The last windows of settled cells, as fates."""

import numpy as np

from scanner.auditing.evidence import STILL, Evidence, Flags, Floats
from scanner.auditing.fates import blank_fates
from scanner.auditing.tape.program import Program
from scanner.codes import Attractor
from scanner.model import Model

_OUTPUT_STEADY = 0.02  # an output that changes by more between windows has no known mean,
OUTPUT_NOTHING = 1e-3  # unless by under this share of its largest size, which the lost may still add
_TALLY_GROWS = 1e-2  # of a tally in a window, with the gain still doubling: far above rounding
_TALLY_ENDED = 1e-4
_GAIN_DOUBLES = 1.5


def window_type(model: Model) -> np.dtype:
    states = (len(model.states),)
    per_state = [(name, "f8", states) for name in ("top", "bottom", "level")]
    return np.dtype([*per_state, ("mean", "f8", (len(model.states) + len(model.outputs),))])


def evidence_of(windows: np.ndarray, peak: Floats, signed: Flags) -> Evidence:
    unit = np.where(signed & (peak > 0), peak, 1)
    mean = windows["mean"][..., : len(signed)]
    # A mean can underflow where its levels do not.
    mean = np.where(signed, mean, np.where(mean > 0, np.log(mean), windows["top"]))
    return Evidence(windows["top"] / unit, windows["bottom"] / unit, mean / unit)


def tally_ends(windows: np.ndarray, signed: Flags) -> tuple[Floats, Flags]:
    """Each state's end if it were a tally (infinite, a value or NaN), and whether it is still running out."""
    values = np.where(signed, windows["level"], np.exp(windows["level"]))
    earlier, later = np.diff(values, axis=0) / abs(values[-1])
    keeps_on = later / earlier > _GAIN_DOUBLES
    ended = (abs(later) < _TALLY_ENDED) & (windows["top"][-1] - windows["bottom"][-1] < STILL)
    ends = np.where(ended | (values[-1] == 0), values[-1], np.nan)
    ends = np.where(keeps_on & (abs(later) > _TALLY_GROWS), np.copysign(np.inf, later), ends)
    return ends, keeps_on & (later < -_TALLY_ENDED) & ~signed


def fates_of(
    model: Model, program: Program, cells: np.ndarray, windows: np.ndarray, lost: Flags
) -> np.ndarray:
    count, signed, last = len(model.states), program.signed, windows[-1]
    evidence = evidence_of(windows, cells["peak"][:, :count], signed)
    judged = ~lost & ~program.tallies
    fates = blank_fates(model, len(cells))
    fates["survivors"] = ~lost @ (1 << np.arange(count))
    fates["regime"] = model.regime_of(fates["survivors"])
    fates["swing"] = np.where(judged, evidence.swing[-1], 0).max(axis=1)
    fates["unrest"] = np.where(judged & (evidence.swing[-1] > STILL), evidence.unrest(), 0).max(axis=1)
    fates["attractor"] = np.where(fates["swing"] < STILL, Attractor.EQUILIBRIUM, Attractor.CYCLE)
    fates["time_simulated"] = cells["time"]
    fates["state_size"] = np.where(signed, cells["peak"][:, :count], 0)

    ends, _ = tally_ends(windows, signed)
    low, high = (np.where(signed, last[name], np.exp(last[name])) for name in ("bottom", "top"))
    for name, values in (
        ("density_mean", last["mean"][:, :count]),
        ("density_min", low),
        ("density_max", high),
    ):
        fates[name] = np.where(lost, 0, np.where(program.tallies, ends, values))

    before, outputs = windows["mean"][-2:, :, count:]
    fates["output_size"] = size = cells["largest"][:, count : count + len(model.outputs)]
    allowed = (_OUTPUT_STEADY + fates["unrest"][:, None]) * abs(outputs) + OUTPUT_NOTHING * size
    fates["outputs"] = np.where(abs(outputs - before) <= allowed, outputs, np.nan)
    return fates
