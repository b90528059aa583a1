"""Other people's integrators, set up for a grid. Each maps cells (axis, cell) to densities (state, cell)."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.diffsl import diffsl_code
from benchmarks.grids import Array, Grid

# At a loose tolerance a density can turn negative and meet a pole, and the run would never end.
DIFFRAX_MAX_STEPS = 1500
SCIPY_MAX_CALLS = 50_000
BDF_MAX_FAILURES = 10_000


def heyoka_batch_size() -> int:
    import heyoka

    return heyoka.recommended_simd_size()


def heyoka_integrator(
    grid: Grid, tolerance: float, logarithms: bool, fast_math: bool = False
) -> tuple[Any, Array]:
    """Batch mode, with the axes as runtime parameters, and its start."""
    import heyoka

    states, width = grid.model.state_symbols, heyoka_batch_size()
    variables = [heyoka.expression(f"x{j}") for j in range(len(states))]
    names = {symbol: heyoka.par[j] for j, symbol in enumerate(grid.axis_symbols)}
    names |= {s: heyoka.exp(x) if logarithms else x for s, x in zip(states, variables, strict=True)}
    names |= dict(zip(grid.levels, variables, strict=True)) | {grid.model.time_symbol: heyoka.time}
    rates, start = (grid.level_rates, np.log(grid.start)) if logarithms else (grid.rates, grid.start)
    start = np.tile(start[:, None], width)
    system = [(x, heyoka.from_sympy(rate, names)) for x, rate in zip(variables, rates, strict=True)]
    return heyoka.taylor_adaptive_batch(system, start, tol=tolerance, fast_math=fast_math), start


def heyoka_solver(
    grid: Grid,
    horizon: float,
    tolerance: float,
    *,
    logarithms: bool = False,
    fast_math: bool = False,
    max_steps: int = 0,  # no limit
) -> Callable[[Array], Array]:
    """Compiled here and reused. A stopped cell is NaN."""
    integrator, start = heyoka_integrator(grid, tolerance, logarithms, fast_math)
    states, width = start.shape
    state, parameters, clock = integrator.state, integrator.pars, integrator.time

    def solve(cells: Array) -> Array:
        count = cells.shape[1]
        cells = np.pad(cells, ((0, 0), (0, -count % width)), mode="edge")
        ends, reached = np.empty((states, cells.shape[1])), np.empty(cells.shape[1])
        for first in range(0, count, width):
            batch = slice(first, first + width)
            integrator.set_time(0.0)
            state[:], parameters[:] = start, cells[:, batch]
            integrator.propagate_until(horizon, max_steps=max_steps)
            ends[:, batch], reached[batch] = state, clock
        ends[:, reached != horizon] = np.nan  # one lane that is not finite stops its whole batch
        return (np.exp(ends) if logarithms else ends)[:, :count]

    return solve


def bdf_solver(
    grid: Grid, horizon: float, tolerance: float, *, logarithms: bool = False
) -> Callable[[Array], Array]:
    """diffsol's BDF, one call a cell, with the rates and their Jacobian compiled. A stopped cell is NaN."""
    import pydiffsol

    code = diffsl_code(grid, logarithms)
    ode = pydiffsol.Ode(code, pydiffsol.llvm, matrix_type=pydiffsol.nalgebra_dense, ode_solver=pydiffsol.bdf)
    ode.rtol = ode.atol = tolerance
    # So that this limit does not end a long run that is going well.
    ode.options.max_error_test_failures = BDF_MAX_FAILURES
    times = np.array([float(horizon)])

    def solve(cells: Array) -> Array:
        ends = np.full((len(grid.start), cells.shape[1]), np.nan)
        for j, cell in enumerate(np.ascontiguousarray(cells.T)):
            with suppress(RuntimeError):
                ends[:, j] = ode.solve_dense(cell, times).ys[:, -1]
        return np.exp(ends) if logarithms else ends

    return solve


def diffrax_solver(grid: Grid, horizon: float, method: str, chunk: int) -> Callable[[Array, float], Array]:
    """One jitted function of the cells and the tolerance, which vmaps over `chunk` cells at a time."""
    os.environ["EQX_ON_ERROR"] = "nan"  # diffrax's advice for benchmarks; it is read on import
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", "cpu")
    term = diffrax.ODETerm(grid.slopes("jax"))

    def solve_one(cell: tuple[jax.Array, ...], tolerance: float) -> jax.Array:
        solution = diffrax.diffeqsolve(
            term,
            getattr(diffrax, method)(),
            t0=0.0,
            t1=horizon,
            dt0=None,
            y0=tuple(grid.start),  # as scalars, each state is contiguous under vmap: twice as fast
            args=cell,
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
            adjoint=diffrax.ForwardMode(),  # a plain loop, with nothing kept for gradients
            max_steps=DIFFRAX_MAX_STEPS,
            throw=False,
        )
        finished = solution.result == diffrax.RESULTS.successful
        return jax.numpy.where(finished, jax.numpy.concatenate(solution.ys), np.nan)

    @jax.jit
    def solve_all(cells: jax.Array, tolerance: float) -> jax.Array:
        return jax.lax.map(lambda cell: solve_one(cell, tolerance), tuple(cells), batch_size=chunk).T

    return lambda cells, tolerance: np.asarray(solve_all(cells, tolerance).block_until_ready())


def scipy_solver(grid: Grid, horizon: float, method: str) -> Callable[[Array, float], Array]:
    """One call of `solve_ivp` for each cell."""
    slopes, start = grid.slopes("math"), grid.start

    def solve_one(cell: list[float], tolerance: float) -> Array:
        calls = iter(range(SCIPY_MAX_CALLS))

        def rates(time: float, state: Array) -> tuple[float, ...]:
            next(calls)
            return slopes(time, state.tolist(), cell)  # Python's floats are quicker than NumPy's scalars

        with suppress(StopIteration):
            solution = solve_ivp(rates, (0, horizon), start, method, rtol=tolerance, atol=tolerance)
            if solution.success:
                return solution.y[:, -1]
        return np.full_like(start, np.nan)

    return lambda cells, tolerance: np.array([solve_one(cell, tolerance) for cell in cells.T.tolist()]).T


def tight_solution(grid: Grid, horizon: float) -> Array:
    """All cells as one system under SciPy's DOP853, far more accurately than any solver that is timed."""
    slopes, states = grid.slopes("numpy"), len(grid.start)

    def rates(time: float, flat: Array) -> Array:
        return np.concatenate(slopes(time, flat.reshape(states, -1), grid.cells))

    start = np.repeat(grid.start, grid.size)
    solution = solve_ivp(rates, (0, horizon), start, "DOP853", t_eval=[horizon], rtol=1e-12, atol=1e-14)
    return solution.y.reshape(states, -1)
