"""`scanner plot`, and the figure of `--plot`."""

import io
import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli import values
from scanner.cli.stores import output_file
from scanner.cli.terminal import complain, say
from scanner.errors import nearest_match

if TYPE_CHECKING:
    import xarray as xr

_ENDINGS = (".png", ".svg", ".pdf")
_DPI, _DPI_RANGE = 300, range(30, 1201)
_MAX_FACETS = 6  # along a row or a column


def plot(arguments: Namespace) -> None:
    path = output_file(arguments, ".png")
    check_path(path, arguments.store)
    if arguments.dpi is not None and arguments.dpi not in _DPI_RANGE:
        raise ScannerError(f"--dpi must lie between {_DPI_RANGE[0]} and {_DPI_RANGE[-1]}.")
    dataset = scanner.open_scan(arguments.store)
    for name, text in values.named("--at", arguments.at, str, "m=0.5").items():
        dataset = _sliced(dataset, name, text)
    chosen = ("x", "y", "col", "row", "variable", "contours", "boundaries", "title")
    draw(dataset, path, arguments.dpi or _DPI, **{name: getattr(arguments, name) for name in chosen})
    say(f"Saved in {path}.")


def check_path(text: str, store: str | None) -> None:
    """Refuses what could not be written, before any work is done."""
    path = Path(os.path.expanduser(text))
    if path.suffix.lower() not in _ENDINGS:
        raise ScannerError(f"The figure {text!r} must end in .png, .svg or .pdf.")
    if "://" in text:
        raise ScannerError(f"A figure is written to a local file, and {text} is a URL.")
    if store is not None and path.resolve().is_relative_to(Path(os.path.expanduser(store)).resolve()):
        raise ScannerError(f"The figure {text} would lie in the store {store}. Put it beside the store.")
    if not path.parent.is_dir():
        raise ScannerError(f"There is no folder {path.parent} for the figure {text}. Create it first.")
    if path.is_dir() or text.endswith(("/", os.sep)):
        raise ScannerError(f"{text} is a folder. Give the figure another name.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ScannerError(f"The figure {text} cannot be written there. Choose another place.")


def draw(dataset: "xr.Dataset", path: str, dpi: int = _DPI, **options: Any) -> None:
    dataset, options = _fitted(dataset, options)
    save(lambda: dataset.regimes.plot(**options), path, dpi)


def save(drawing: Callable[[], Any], path: str, dpi: int = _DPI) -> None:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    drawing()
    figure = plt.gcf()
    content = io.BytesIO()
    try:
        # Journals ask for TrueType fonts, and text that stays text can be edited.
        with plt.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
            figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=dpi, bbox_inches="tight")
    finally:
        plt.close(figure)
    Path(os.path.expanduser(path)).write_bytes(content.getvalue())


def _sliced(dataset: "xr.Dataset", name: str, text: str) -> "xr.Dataset":
    axes = [str(name) for name, coordinate in dataset.coords.items() if coordinate.ndim == 1]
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
        matches = choices.astype(str) == text
        if not matches.any():
            raise ScannerError(f"--at {name}={text}: {nearest_match(text, dict.fromkeys(map(str, choices)))}")
    return dataset.isel({dim: int(matches.argmax()) if dim == name else matches})


def _fitted(dataset: "xr.Dataset", options: dict[str, Any]) -> tuple["xr.Dataset", dict[str, Any]]:
    """Any number of axes fits: the third and fourth become facets, and the rest are cut in the middle."""
    import numpy as np

    places = {place: options.get(place) for place in ("x", "y", "col", "row")}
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
