"""`scanner plot`, `time-series` and `phase-portrait`, and the figure of `--plot`."""

import os
import re
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli import models, values
from scanner.cli.cells import read_cells, say_cells
from scanner.cli.stores import output_file
from scanner.cli.terminal import complain, say
from scanner.errors import nearest_match
from scanner.names import find_name, respelled

if TYPE_CHECKING:
    import xarray as xr

_MAX_FACETS = 6  # along a row or a column
_PLACES = ("x", "y", "col", "row")
_LOOK_OPTIONS = (
    "width",
    "height",
    "figsize",
    "fontsize",
    "legend",
    "colors",
    "grey",
    "typeset",
    "title",
    "xlabel",
    "ylabel",
)
_MAP_OPTIONS = (
    *_PLACES,
    "col_wrap",
    "xscale",
    "yscale",
    "variable",
    "cmap",
    "contours",
    "levels",
    "boundaries",
    "hatch",
    "names",
)


def plot(arguments: Namespace) -> None:
    path = output_file(arguments, ".png")
    check(arguments, path, arguments.store)
    draw(scanner.open_scan(arguments.store), path, arguments)
    say(f"Saved in {path}.")


def time_series(arguments: Namespace) -> None:
    drawing = partial(scanner.plot_time_series, log=arguments.log, panels=arguments.panels)
    _draw_runs(arguments, drawing)


def phase_portrait(arguments: Namespace) -> None:
    _draw_runs(arguments, scanner.plot_phase_portrait)


def file_of_model(arguments: Namespace) -> str:
    given = [path for path in (arguments.file, arguments.out) if path is not None]
    if len(given) > 1:
        raise ScannerError(f"Both {given[0]} and {given[1]} are given to write to. Leave one out.")
    return given[0] if given else f"{Path(arguments.model).stem}-{arguments.command}.png"


def _draw_runs(arguments: Namespace, drawing: Callable[..., Any]) -> None:
    path = file_of_model(arguments)
    check(arguments, path)
    model = models.load(arguments)
    options = models.fixed_values(arguments, model.states)
    if arguments.starts:
        shared = respelled(options["initial"], model.states)
        starts = (values.named("--from", [text], values.real, "S=1,P=2") for text in arguments.starts)
        options["initial"] = [shared | respelled(start, model.states) for start in starts]
    options |= read_cells(arguments, model)
    say_cells(options, model)
    options["species"] = None if arguments.species is None else values.names(arguments.species)
    save(partial(drawing, model, until=arguments.until, **options), path, arguments)
    say(f"Saved in {path}.")


def check(arguments: Namespace, path: str | None, store: str | None = None) -> None:
    """Refuses a figure that could not be drawn or written, before any work is done."""
    if path is None:
        for name in (*_LOOK_OPTIONS, *_MAP_OPTIONS, "at", "name", "dpi"):
            if getattr(arguments, name, None) is not None:
                raise ScannerError(f"--{name.replace('_', '-')} describes a figure. Give --plot FILE too.")
        return
    from scanner.plot.look import Look
    from scanner.plot.saving import check_dpi, file_format
    from scanner.plot.style import Palette

    file_format(path)
    _check_place(path, store)
    if arguments.dpi is not None:
        check_dpi(arguments.dpi)
    look, tags = Look.checked(_look(arguments)), _map_options(arguments).get("names")
    if "model" in arguments and (look.colors or isinstance(tags, dict)):
        with warnings.catch_warnings(action="ignore"):  # they come when the command itself reads the model
            model = models.load(arguments)
        palette = Palette(look, model.states, model.roles)
        for name in tags if isinstance(tags, dict) else ():
            palette.known_name("--name", name)


def _check_place(text: str, store: str | None) -> None:
    path = Path(os.path.expanduser(text))
    if store is not None and path.resolve().is_relative_to(Path(os.path.expanduser(store)).resolve()):
        raise ScannerError(f"The figure {text} would lie in the store {store}. Put it beside the store.")
    if not path.parent.is_dir():
        raise ScannerError(f"There is no folder {path.parent} for the figure {text}. Create it first.")
    if path.is_dir() or text.endswith(("/", os.sep)):
        raise ScannerError(f"{text} is a folder. Give the figure another name.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ScannerError(f"The figure {text} cannot be written there. Choose another place.")


def draw(dataset: "xr.Dataset", path: str, arguments: Namespace) -> None:
    for name, text in values.named("--at", arguments.at, str, "m=0.5").items():
        dataset = _sliced(dataset, name, text)
    dataset, options = _fitted(dataset, _map_options(arguments))
    save(partial(dataset.regimes.plot, **options), path, arguments)


def save(drawing: Callable[..., Any], path: str, arguments: Namespace) -> None:
    """`drawing` is called with the size and style that `arguments` ask for."""
    import matplotlib.pyplot as plt

    from scanner.plot.saving import DPI

    plt.switch_backend("agg")
    drawn = drawing(**_look(arguments))
    try:
        scanner.save_figure(drawn, path, dpi=arguments.dpi or DPI)
    finally:
        plt.close(plt.gcf())


def _given(arguments: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def _look(arguments: Namespace) -> dict[str, Any]:
    look = _given(arguments, _LOOK_OPTIONS)
    if "figsize" in look:
        look["figsize"] = _numbers("--figsize", look["figsize"])
    if "legend" in look:
        look["legend"] = look["legend"] != "none" and re.sub("[-_]", " ", look["legend"])
    if "colors" in look:
        look["colors"] = values.named("--colors", look["colors"], str, "coexistence=teal")
    return look


def _map_options(arguments: Namespace) -> dict[str, Any]:
    options = _given(arguments, _MAP_OPTIONS)
    if text := options.get("levels"):
        options["levels"] = int(text) if text.isdecimal() else _numbers("--levels", text)
    if getattr(arguments, "name", None):
        if options.get("names") is False:
            raise ScannerError("--name writes on the regions, and --no-names forbids it. Leave one out.")
        options["names"] = values.named("--name", arguments.name, str, "coexistence=IV")
    return options


def _numbers(option: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(map(values.real, text.rstrip(",").split(",")))
    except ScannerError as error:
        raise ScannerError(f"{option} {text}: {error}") from None


def _sliced(dataset: "xr.Dataset", name: str, text: str) -> "xr.Dataset":
    axes = [str(name) for name, coordinate in dataset.coords.items() if coordinate.ndim == 1]
    name = find_name(name, axes) or name
    if name not in axes:
        raise ScannerError(f"--at {name}: the store has no such axis. {nearest_match(name, axes)}")
    (dim,), choices = dataset[name].dims, dataset[name].values
    if choices.dtype.kind == "f":
        wanted = values.real(text)
        if not choices.min() <= wanted <= choices.max():
            raise ScannerError(
                f"--at {name}={text}: {name} runs from {choices.min():g} to {choices.max():g}."
            )
        matches = choices == choices[abs(choices - wanted).argmin()]
    else:
        matches = choices.astype(str) == (find_name(text, choices.tolist()) or text)
        if not matches.any():
            raise ScannerError(f"--at {name}={text}: {nearest_match(text, dict.fromkeys(map(str, choices)))}")
    return dataset.isel({dim: int(matches.argmax()) if dim == name else matches})


def _fitted(dataset: "xr.Dataset", options: dict[str, Any]) -> tuple["xr.Dataset", dict[str, Any]]:
    """Any number of axes fits: the third and fourth become facets, and the rest are cut in the middle."""
    import numpy as np

    places = {place: options.get(place) for place in _PLACES}
    places = {place: find_name(name, map(str, dataset.coords)) or name for place, name in places.items()}
    axes = [name for name, axis in dataset.coords.items() if name in dataset.dims and "scale" in axis.attrs]
    if any(name is not None and name not in dataset.coords for name in places.values()):
        return dataset, options  # `plot` names the mistake
    free = [name for name in axes if name not in places.values() and dataset.sizes[name] > 1]
    for place in places:
        if places[place] is None and free:
            places[place] = free.pop(0)
    for name in free:
        dataset = dataset.isel({name: dataset.sizes[name] // 2})
        complain(
            f"note: the figure is the slice at {name}={float(dataset[name]):g}. Choose with `plot --at`."
        )
    for name in (places["col"], places["row"]):
        if name in axes and (size := dataset.sizes[name]) > _MAX_FACETS:
            dataset = dataset.isel({name: np.linspace(0, size - 1, _MAX_FACETS).round().astype(int)})
            complain(f"note: the panels show {_MAX_FACETS} of the {size:,} values of {name}.")
    return dataset, options | places
