"""Arrays of cells in, arrays of fates or trajectories out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanner.codes import Attractor, Failure, Regime
from scanner.kernel.compiling.libraries import driver, model_code
from scanner.kernel.job import Values, lapack_eigenvalues, run_job
from scanner.kernel.layout import RETRY
from scanner.kernel.results import Fates, Trajectories
from scanner.settings import T_MAX, Settings

if TYPE_CHECKING:
    from scanner.model import Model

STEP_BUDGET = 1e6  # for one cell at the default t_max, and in proportion above it


def prepare(model: Model) -> None:
    """Compile, or load from the cache, what `classify` needs."""
    driver("classify", model)


def classify(
    model: Model, values: Values, cells: int, settings: Settings, stop: NDArray[np.uint8] | None = None
) -> Fates:
    """The fate of each cell. `values` maps parameters and states to one value, or to one a cell."""
    n = len(model.states)
    out: dict[str, Any] = {
        **{name: np.empty((cells, n)) for name in ("density_mean", "density_min", "density_max", "growth")},
        **{name: np.empty(cells) for name in ("period", "stability", "time_simulated", "step_size")},
        **{name: np.empty(cells, np.int64) for name in ("survivors", "hit_zero")},
        **{name: np.empty(cells, np.int8) for name in ("attractor", "failure")},
        "error_estimate": np.empty(cells),
        "step_count": np.empty(cells, np.int32),
    }
    outputs = np.empty((cells, len(model.outputs)))
    fields = {**out, "output_means": outputs, "step_budget": STEP_BUDGET * max(1.0, settings.t_max / T_MAX)}
    if n > 3:
        fields |= {"lapack_eigenvalues": lapack_eigenvalues(), "lapack_space": np.zeros(n * (n + 6) + 5)}
    run_job(
        driver("classify", model), "classify", model_code(model), model, values, cells, settings, stop, fields
    )
    regime = model.regime_of(out["survivors"])
    regime[out["attractor"] == Attractor.UNKNOWN.value] = Regime.UNDECIDED
    regime[out["failure"] != Failure.NONE.value] = Regime.FAILED
    out |= {"undecided_reason": (regime == Regime.UNDECIDED).astype(np.int8)}
    out |= {"unsettled_states": np.zeros(cells, np.int64)}
    return Fates(regime=regime, outputs=outputs, **out)


def trace(
    model: Model,
    values: Values,
    cells: int,
    times: ArrayLike,
    settings: Settings,
    stop: NDArray[np.uint8] | None = None,
) -> Trajectories:
    """Each cell's densities at `times`, which increase from 0 or later."""
    times = np.ascontiguousarray(times, np.float64)

    def run(values: Values, cells: int, pinned: bool) -> Trajectories:
        density = np.full((cells, len(times), len(model.states)), np.nan)
        result = Trajectories(density, np.zeros(cells, np.int8), np.zeros(cells, np.int64))
        library, entry = (model_code(model, pinned), "march") if pinned else (driver("trace", model), "trace")
        fields = {**vars(result), "times": times, "time_count": len(times)}
        run_job(library, entry, model_code(model, pinned), model, values, cells, settings, stop, fields)
        return result

    result = run(values, cells, pinned=settings.dt is not None)
    # Plain densities are quicker, but a cell that leaves their safe range needs the levels.
    again = np.flatnonzero(result.failure == RETRY)
    if len(again):
        chosen = {name: np.broadcast_to(value, cells)[again] for name, value in values.items()}
        for name, array in vars(run(chosen, len(again), pinned=False)).items():
            getattr(result, name)[again] = array
    return result
