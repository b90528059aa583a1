"""`scan`: the long-run fate of every cell."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from scanner import kernel
from scanner.errors import ScannerError, nearest_match
from scanner.model import Model, load_model
from scanner.motion.groups import Judged
from scanner.motion.lyapunov import close_stability, require_restartable
from scanner.motion.peaks import find_peaks
from scanner.names import find_name, respelled
from scanner.settings import SCAN_RTOL, T_MAX, Settings
from scanner.store.location import StorePath
from scanner.store.variables import (
    REFINEMENT_VARIABLES,
    Variable,
    measured_variables,
    refinement_variables,
    scan_variables,
)
from scanner.sweep.cells import Values, check_grid_size, names_of
from scanner.sweep.job import Arrays, Question, StopFlag, union_of_bits
from scanner.sweep.refining.plan import coarse_spacing
from scanner.sweep.refining.question import RefinedQuestion
from scanner.sweep.request import as_mapping, make_request
from scanner.sweep.run import Execution, sweep


@dataclass(frozen=True)
class FateQuestion(Question):
    variables: tuple[Variable, ...]
    measured: tuple[str, ...] = ()  # the options that take a second look

    def answer(self, values: Mapping[str, Values], cells: int, stop: StopFlag) -> tuple[Arrays, int]:
        given: dict[str, Any] = {**self.fixed, **values}
        fates = kernel.classify(self.model, given, cells, self.settings, stop=stop)
        found, judged = dict(vars(fates)), Judged(self.model, given, self.settings, fates, stop)
        if "lyapunov" in self.measured:
            found["stability"], found["stability_error"] = close_stability(judged)
        if "peaks" in self.measured:
            found["peak_count"] = find_peaks(judged).count
        arrays = [found[v.name] if v.output is None else fates.outputs[:, v.output] for v in self.variables]
        return arrays, union_of_bits(fates.hit_zero)


def scan(
    model: Model | StorePath,
    vary: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    store: StorePath | None = None,
    overwrite: bool = False,
    client: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
    keep: str | Iterable[str] | None = None,
    refine: bool = False,
    lyapunov: bool = False,
    peaks: bool = False,
    dt: float | None = None,
    rtol: float = SCAN_RTOL,
    t_max: float = T_MAX,
    extinct_below: float | None = None,
    part: tuple[int, int] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Find who survives in each cell of a grid or a table, and on what attractor.

    Args:
        model: a `Model`, a built-in model's name, or the path of a model file.
        vary: names -> 1-D values, whose product is scanned. A state's name varies its starting value.
            With neither `vary` nor `points`, the model's standard map is scanned.
        points: names -> equally long columns, as a dict, a DataFrame or the path of a table.
        parameters, initial: fixed values in place of the model's defaults.
        store: a path or an fsspec URL to write to. The same call again computes only what is missing.
            Without it the result is held in memory.
        overwrite: replace the scan in `store`. Nothing but a store of this package is ever replaced.
        client: a dask.distributed `Client`, or a scheduler's address.
        workers: the number of threads when there is no `client`; all cores by default.
        progress: whether to show a bar; by default, in a terminal or a notebook.
        keep: the variables to keep beside `regime`; all by default.
        refine: compute a coarse grid, and then only the cells near an edge between the labels that are
            kept. The others take the labels around them, have NaN for numbers, and are False in `computed`.
            An island that lies between the computed cells is missed.
        lyapunov: follow each irregular cell until its `stability` is good to 3%, and add `stability_error`.
        peaks: add `peak_count`, each state's number of peaks in one period of a cycle.
        dt: pin the step. A cell for which it is too long is `failed`.
        rtol: the largest relative error of one step.
        t_max: the time at which a cell without a verdict is `undecided`.
        extinct_below: set a density to zero once it falls below this.
        part: `(k, n)` computes the k-th of n shares of the tiles, counted from 1.
        storage_options: passed to the file system of a URL.

    Returns:
        The dataset, which is lazy when it is stored.
    """
    model = load_model(model)
    settings = Settings(dt, rtol, t_max, extinct_below)
    switches = {"refine": refine, "lyapunov": lyapunov, "peaks": peaks}
    for name, switch in switches.items():
        if not isinstance(switch, bool | np.bool_):
            raise ScannerError(f"{name} must be True or False, not {switch!r}.")
    if lyapunov:
        require_restartable(model)
    if refine and points is not None:
        raise ScannerError(
            "refine infers a cell from its neighbours in a grid, and points have none. Leave out refine, or "
            "give vary= (--vary)."
        )
    if vary is None and points is None:
        vary, parameters = _standard_map(
            model, respelled(as_mapping("parameters", parameters), names_of(model))
        )
    request = make_request(model, vary, points, parameters, initial, settings)
    measured = {option: variable for option, variable in measured_variables().items() if switches[option]}
    variables = kept_variables(model, keep, measured, REFINEMENT_VARIABLES if refine else ())
    attrs = {"measured": json.dumps(list(measured))} if measured else {}
    how = Execution(store, storage_options, overwrite, part, client, workers, progress)
    cells, question = request.cells, FateQuestion(model, request.fixed, settings, variables, tuple(measured))
    if not refine:
        return sweep(question, cells, request.schema("scan", variables, **attrs), how)
    spacing = coarse_spacing(cells)
    refinement = json.dumps({"spacing": dict(zip(cells.columns, spacing, strict=True))})
    schema = request.schema("scan", [*variables, *refinement_variables()], refinement=refinement, **attrs)
    refined = RefinedQuestion(model, request.fixed, settings, question, variables, cells.shape, spacing)
    return sweep(refined, cells, schema, how)


def _standard_map(model: Model, parameters: dict[str, float]) -> tuple[dict[str, Values], dict[str, float]]:
    standard = model.standard_map
    if standard is None:
        raise ScannerError(
            "This model has no standard map. Say what to scan with vary= (--vary) or points= (--points)."
        )
    for name in standard.axes:
        if name in parameters:
            raise ScannerError(
                f"{name} is an axis of the standard map, so it cannot be fixed. Choose other axes with "
                "vary= (--vary)."
            )
    check_grid_size({name: count for name, (_, _, count) in standard.axes.items()})
    axes = {name: np.linspace(low, high, count) for name, (low, high, count) in standard.axes.items()}
    return axes, {name: value for name, value in standard.parameters.items() if name not in axes} | parameters


def kept_variables(
    model: Model,
    keep: str | Iterable[str] | None,
    measured: Mapping[str, Variable] | None = None,
    added: Iterable[str] = (),
) -> tuple[Variable, ...]:
    """What the options in `measured` compute is kept in any case. The caller has `added` others."""
    measured = measured or {}
    kinds = {name: "{} per unit time" if name in model.counts else "mean of {}" for name in model.outputs}
    outputs = {
        name: model.meanings.get(name, f"{kind.format(name)} on the attractor")
        for name, kind in kinds.items()
    }
    variables = scan_variables(model.states, outputs)
    if keep is None:
        return (*variables, *measured.values())
    wanted = [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else list(keep)
    wanted += ["stability"] * ("lyapunov" in measured)
    names = [variable.name for variable in (*variables, *measured.values())] + list(added)
    wanted = [find_name(name, model.outputs) or name if name not in names else name for name in wanted]
    for name in wanted:
        if name not in names:
            raise ScannerError(f"There is no variable {name!r} to keep. {nearest_match(str(name), names)}")
    return (
        variables[0],
        *(variable for variable in variables[1:] if variable.name in wanted),
        *measured.values(),
    )
