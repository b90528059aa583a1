"""A cell in plain Python, so that each part of the kernel can be tested alone and without compiling.

The vector intrinsics become NumPy, and the model's functions come from `rates`: the per-capita rates as a
function of the densities. SciPy stands in for the stepper.
"""

import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp, trapezoid

from scanner.kernel.layout import BLOCK, DEAD, JOB, WIDTH
from scanner.kernel.stepping.calendar import heed_calendar
from scanner.kernel.stepping.probe import linearise
from scanner.kernel.stepping.rates import refresh_rates
from scanner.kernel.verdict.totals import note_totals
from scanner.settings import T_MAX

_CONSTANTS = 32
_TINY = 1e-30  # a complex step gives derivatives without rounding


class _Lane:
    def __init__(self, block, lane):
        vars(self).update(_block=block, _lane=lane)

    def __getattr__(self, name):
        field = getattr(self._block, name)
        return np.asarray(field)[..., self._lane][()] if np.ndim(field) else field

    def __setattr__(self, name, value):
        field = getattr(self._block, name)
        if not np.ndim(field):
            field = np.full(WIDTH, field)
        field[..., self._lane] = value
        setattr(self._block, name, field)


class _Rows(np.ndarray):
    """Reading one vector gives a copy, as in compiled code."""

    def __getitem__(self, index):
        rows = super().__getitem__(index)
        return np.array(rows) if np.ndim(rows) == 1 else rows

    def __setitem__(self, index, value):
        np.asarray(self)[index] = value


class _Holder(SimpleNamespace):
    def notes_of(self, kind, fields, is_shared):
        job = self.job
        holder, lanes = (job.probe, (WIDTH,)) if is_shared else (self, ())
        if kind not in holder.notes:
            zeros = {name: _zeros(field.shape + lanes, field.kind, lanes) for name, field in fields.items()}
            holder.notes[kind] = SimpleNamespace(**zeros)
        return holder.notes[kind] if holder is self else _Lane(holder.notes[kind], job.seat)


def _zeros(shape, kind, lanes):
    return np.zeros(shape, kind).view(_Rows) if len(shape) > 1 and lanes else np.zeros(shape, kind)[()]


def _raised(flags):
    return sum(int(flag) << k for k, flag in enumerate(flags))


_PLAIN = {
    "absolute": np.abs,
    "address_of": lambda block: block,
    "at_least": np.maximum,
    "at_most": np.minimum,
    "call": lambda function, arguments: function(arguments[0]),
    "cell_at": lambda cell: cell,
    "cell_of": _Lane,
    "density_of": np.exp,
    "floor": np.floor,
    "lane_numbers": lambda: np.arange(float(WIDTH)),
    "log_in_range": np.log,
    "lowest_bit": lambda bits: (bits & -bits).bit_length() - 1,
    # Compiled code gives infinity or NaN where Python would raise.
    "math": SimpleNamespace(**vars(math) | {"log": np.log, "exp": np.exp, "sqrt": np.sqrt}),
    "exact_density_of": np.exp,
    "raised": _raised,
    "spread": lambda x: np.full(WIDTH, x),
    "sqrt": np.sqrt,
    "swap_pairs": lambda x: x[np.arange(WIDTH) ^ 1],
    "where": np.where,
}


@pytest.fixture(autouse=True)
def plain_python(monkeypatch):
    parts = (
        "scanner.kernel.verdict",
        "scanner.kernel.stepping",
        "scanner.kernel.linear",
        "scanner.kernel.spectrum",
    )
    for module in [module for name, module in sys.modules.items() if name.startswith(parts)]:
        for name in _PLAIN.keys() & vars(module).keys():
            monkeypatch.setattr(module, name, _PLAIN[name])
    with np.errstate(all="ignore"):
        yield


def _block(job, lanes):
    fields = {name: _zeros(f.shape + lanes, float, lanes) for name, f in BLOCK.items() if f.kind == "float"}
    fields |= {name: [0] * f.shape[0] if f.shape else 0 for name, f in BLOCK.items() if f.kind == "int"}
    return _Holder(
        **fields | {"job": job, "notes": {}, "constant": np.zeros((_CONSTANTS + job.entries, *lanes))}
    )


def make_cell(rates, densities, totals=(), periods=(), watches=(), signals=(), **facts):
    """`totals` are rows of weights, `signals` functions of time, and `watches` pairs of one and its kind."""
    n = len(densities)
    job = SimpleNamespace(**dict.fromkeys(JOB, 0))
    weights = np.ravel(totals)
    job.first_period = len(weights)
    job.first_watch = job.first_period + len(periods)
    job.first_signal = job.first_watch + len(watches)
    job.totals, job.periods, job.watches, job.signals = map(len, (totals, periods, watches, signals))
    job.watch_kinds, job.is_forced = [kind for _, kind in watches], bool(signals)
    job.states, job.rtol, job.t_max, job.step_budget = n, 1e-6, T_MAX, 1e6
    job.groups, job.singular_sets, job.spectrum = [], [], np.zeros(n * (n + 2))
    job.seated = [None] * WIDTH
    vars(job).update(facts)
    job.group_count, job.singular_count = len(job.groups), len(job.singular_sets)
    job.has_ratios = bool(job.singular_sets)

    def evaluate_rates(probe):
        for j, rate in enumerate(rates(*probe.stage_density[0, :n])):
            probe.slope[0, j] = rate

    def evaluate_jacobian(probe):
        # Far below the others a density is still not zero, so that ratios keep their meaning.
        levels = probe.stage_level[:n].astype(np.longdouble)
        for j, seed in enumerate(np.eye(n)[:, :, None]):
            for i, rate in enumerate(rates(*np.exp(levels + 1j * _TINY * seed))):
                probe.base_slope[i], probe.derivative[i * n + j] = np.real(rate), np.imag(rate) / _TINY

    def evaluate_calendar(probe):
        for k, function in enumerate([*(watch for watch, _ in watches), *signals]):
            probe.constant[job.first_watch + k] = function(probe.stage_time)

    job.evaluate_rates, job.evaluate_jacobian = evaluate_rates, evaluate_jacobian
    job.entries, (job.entry_rows, job.entry_columns) = n * n, np.divmod(np.arange(n * n), n)
    job.first_sum, job.entry_lags = _CONSTANTS, [-1] * n * n
    job.evaluate_calendar, job.evaluate_outputs = evaluate_calendar, lambda probe: None
    job.probe, cell = _block(job, (WIDTH,)), _block(job, ())
    cell.rates = rates
    cell.constant[: job.first_watch] = [*weights, *periods]
    cell.level[:n] = [math.log(x) if x else DEAD for x in densities]
    cell.time, cell.step, cell.steps = np.array([100.0, 0.5, 200.0])
    cell.rtol, cell.cutoff, cell.marker = job.rtol, -math.inf, -1
    cell.next_kink = cell.next_event = math.inf
    heed_calendar(cell, True)
    refresh_rates(cell)
    note_totals(cell)
    return cell


def densities(cell):
    return np.exp(cell.level[: cell.job.states])


def padded(matrix):
    """A matrix with the room that the kernel's have."""
    matrix = np.asarray(matrix, float)
    return np.pad(matrix, [(0, BLOCK["level"].shape[0] - size) for size in matrix.shape])


def flow(cell, span, **options):
    """The levels from now on. Those of states that are zero stay put."""
    start = cell.level[: cell.job.states].copy()
    options = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-10, "dense_output": True} | options
    slope = lambda _, level: np.where(start == DEAD, 0.0, cell.rates(*np.exp(level)))  # noqa: E731
    return solve_ivp(slope, (0, span), start, **options)


def advance(cell, span, steps=40):
    """Do what the stepper would: move on, and keep the extremes and the sums."""
    n, times = cell.job.states, np.linspace(0, span, 1001)
    levels = flow(cell, span).sol(times)
    cell.low[:n], cell.high[:n] = (
        np.minimum(cell.low[:n], levels.min(1)),
        np.maximum(cell.high[:n], levels.max(1)),
    )
    cell.weight_sum += span
    for level in levels[:, 10::20].T:
        linearise(cell, level, np.zeros(n), jacobian := np.zeros((n, n)))
        cell.constant[_CONSTANTS:] += jacobian.ravel() * span / 50
    cell.error_sum[:n] += steps * cell.rtol / 4
    cell.density_sum[:n] += trapezoid(np.exp(levels), times)
    cell.level[:n], cell.time, cell.steps = levels[:, -1], cell.time + span, cell.steps + steps
    refresh_rates(cell)


def oscillator(pull, radius=0.5):
    """The levels circle in a time of 2*pi. The circle of this radius has the exponent -2*pull*radius^2."""

    def rates(x, y):
        u, v = np.log(x), np.log(y)
        outward = pull * (radius**2 - u * u - v * v)
        return [outward * u - v, outward * v + u]

    return rates
