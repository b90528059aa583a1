"""Other people's integrators for delays and pulses. Each is compiled once, and then takes any horizon."""

import math
from collections.abc import Callable
from contextlib import chdir, suppress
from tempfile import TemporaryDirectory

import numpy as np
import sympy

from benchmarks.grids import Array, Grid
from benchmarks.solvers import heyoka_integrator

SolveUntil = Callable[[float, Array], Array]  # a horizon and (axis, cell) to (state, cell); NaN if stopped

HEYOKA_MAX_STEPS = 10_000  # between two pulses: a density that turns negative can meet a pole
NO_FLOOR = 1e-300  # as an absolute tolerance: the default one lets a deep trough turn negative


def _of_axes(grid: Grid, expressions: list[sympy.Expr]) -> Callable[..., list[float]]:
    values = grid.model.resolve(grid.parameters)
    fixed = {s: values[s.name] for s in grid.model.parameter_symbols if s not in grid.axis_symbols}
    return sympy.lambdify(grid.axis_symbols, [sympy.sympify(e).subs(fixed) for e in expressions], "math")


def jitcdde_solver(grid: Grid, tolerance: float, logarithms: bool) -> SolveUntil:
    """One C module with the axes as control parameters, and one call of `integrate` a cell."""
    import jitcdde
    import symengine

    model = grid.model
    if model.events or model.past:
        raise SystemExit(f"{model.name}: jitcdde is set up for a constant past and no events.")
    values = model.resolve(grid.parameters)
    fixed = {s: values[s.name] for s in model.parameter_symbols if s not in grid.axis_symbols}
    lags = [symengine.sympify(delay.lag.subs(fixed)) for delay in model.delays]
    density = symengine.exp if logarithms else symengine.sympify
    names = {level: jitcdde.y(j) for j, level in enumerate(grid.levels)} | {model.time_symbol: jitcdde.t}
    names |= {state: density(jitcdde.y(j)) for j, state in enumerate(model.state_symbols)}
    for delay, lag in zip(model.delays, lags, strict=True):
        names[delay.symbol] = density(jitcdde.y(model.states.index(delay.state), jitcdde.t - lag))
    plain = {symbol: sympy.Symbol(f"v{k}") for k, symbol in enumerate(names)}
    names = {symengine.sympify(plain[symbol]): value for symbol, value in names.items()}
    rates, start = (grid.level_rates, np.log(grid.start)) if logarithms else (grid.rates, grid.start)
    dde = jitcdde.jitcdde(
        [symengine.sympify(rate.xreplace(plain)).subs(names) for rate in rates],
        control_pars=[symengine.sympify(symbol) for symbol in grid.axis_symbols],
        delays=lags,
        max_delay=0.0,
        automatic_anchor_helpers=True,  # the past is searched once for each lag
        verbose=False,
    )
    with TemporaryDirectory() as folder, chdir(folder):  # or setuptools would read our pyproject.toml
        dde.compile_C(simplify=False)
    lags_at = _of_axes(grid, [delay.lag for delay in model.delays])
    # Either way, the error allowed is a share of each density.
    errors = {"atol": tolerance, "rtol": 0.0} if logarithms else {"atol": NO_FLOOR, "rtol": tolerance}
    errors |= {f"pws_{name}": value for name, value in errors.items()}

    def solve(horizon: float, cells: Array) -> Array:
        ends = np.full((len(start), cells.shape[1]), np.nan)
        for j, cell in enumerate(cells.T.tolist()):
            dde.purge_past()
            dde.constant_past(start)
            dde.max_delay = max(lags_at(*cell))
            dde.set_integration_parameters(**errors)
            dde.set_parameters(cell)
            dde.adjust_diff()  # `step_on_discontinuities` refuses a lag that is a control parameter
            with suppress(jitcdde.UnsuccessfulIntegration):
                ends[:, j] = dde.integrate(horizon)
        return np.exp(ends) if logarithms else ends

    return solve


def pulsed_heyoka_solver(grid: Grid, tolerance: float, logarithms: bool) -> SolveUntil:
    """Batch mode from pulse to pulse, which spares it the search for events. A cell fills a whole batch."""
    model, (event, *others) = grid.model, grid.model.events
    symbols = dict(zip(model.states, model.state_symbols, strict=True))
    factors = [sympy.cancel(event.changes.get(name, state) / state) for name, state in symbols.items()]
    if (
        others
        or event.every is None
        or event.first != event.every
        or sympy.Tuple(*factors).has(*symbols.values())
    ):
        raise SystemExit(f"{model.name}: heyoka is set up for one periodic event that takes a share.")
    pulse_at = _of_axes(grid, [event.every, *factors])
    integrator, start = heyoka_integrator(grid, tolerance, logarithms)
    state, parameters, propagate = integrator.state, integrator.pars, integrator.propagate_for
    apply = np.add if logarithms else np.multiply

    def solve(horizon: float, cells: Array) -> Array:
        ends = np.full((len(start), cells.shape[1]), np.nan)
        for j, cell in enumerate(cells.T):
            period, *kept = pulse_at(*cell)
            pulse = np.tile((np.log(kept) if logarithms else np.array(kept))[:, None], start.shape[1])
            count = math.ceil(horizon / period)
            integrator.set_time(0.0)
            state[:], parameters[:] = start, cell[: len(parameters), None]
            for _ in range(count):
                propagate(period, HEYOKA_MAX_STEPS)
                apply(state, pulse, state)
            if math.isclose(integrator.time[0], count * period):
                ends[:, j] = state[:, 0]
        return np.exp(ends) if logarithms else ends

    return solve
