"""The cells that `--vary` or `--points` give, and how they were read."""

import warnings
from argparse import Namespace
from typing import Any

import scanner
from scanner import ScannerError
from scanner.cli import values
from scanner.cli.terminal import number, say
from scanner.names import respelled

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_TABLE_OPTIONS = ("label", "decimal", "delimiter", "sheet")
_MOST_LISTED = 6


def read_cells(arguments: Namespace, model: "scanner.Model") -> dict[str, Any]:
    """The argument `vary` or `points`, if either is given."""
    vary = values.named("--vary", arguments.vary, values.axis, "h1=0:0.5:200")
    if arguments.points is None:
        if given := [name for name in _TABLE_OPTIONS if getattr(arguments, name)]:
            raise ScannerError(f"--{given[0]} describes a table. Give --points too.")
        return {"vary": _checked_axes(vary, model)} if vary else {}
    if vary:
        raise ScannerError("Give --vary (a grid) or --points (a table), not both.")
    points = scanner.read_points(
        arguments.points,
        model,
        labels=arguments.label,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
        delimiter=_DELIMITER_NAMES.get(arguments.delimiter, arguments.delimiter),
        sheet=arguments.sheet,
    )
    return {"points": points}


def _checked_axes(vary: dict[str, Any], model: "scanner.Model") -> dict[str, Any]:
    defaults = model.resolve()
    vary = {model.lookup(name): axis for name, axis in respelled(vary, defaults).items()}
    for name, axis in vary.items():
        if isinstance(axis, values.Spaced) and axis.may_be_stepped(defaults[name]):
            warnings.warn(
                f"--vary {name} is read as LO:HI:N, so it is {_extent(axis)}."
                f"{values.stepped_advice(axis.low, axis.high, axis.count)}",
                stacklevel=1,
            )
    return vary


def say_cells(options: dict[str, Any], model: "scanner.Model") -> None:
    """Said before the scan, so that a misreading costs no wait."""
    if "points" in options:
        points = options["points"]
        for name, heading in points.attrs["headings"].items():
            low, high = number(points[name].min()), number(points[name].max())
            extent = low if low == high else f"from {low} to {high}"
            say(f"Column {heading!r} sets {_described(name, model)}: {extent}")
        if labels := points.attrs["labels"]:
            say(f"Carried along as labels: {', '.join(labels)}")
        return
    for name, axis in options.get("vary", {}).items():
        say(f"Axis {_described(name, model)}: {_extent(axis)}")


def standard_axes(model: "scanner.Model") -> dict[str, values.Spaced]:
    axes = model.standard_map.axes if model.standard_map else {}
    return {name: values.Spaced(*axis) for name, axis in axes.items()}


def _described(name: str, model: "scanner.Model") -> str:
    written = f"{name}(0)" if name in model.states else name
    return f"{written} ({model.meanings[name]})" if name in model.meanings else written


def _extent(axis: values.Spaced | list[float]) -> str:
    if isinstance(axis, values.Spaced):
        spacing = ", log-spaced" if axis.log else ""
        extent = f"{axis.count:,} values from {number(axis.low)} to {number(axis.high)}{spacing}"
        return extent if axis.count > 1 else number(axis.low)
    if len(axis) > _MOST_LISTED:
        return f"{len(axis):,} values from {number(min(axis))} to {number(max(axis))}"
    return ", ".join(map(number, axis))
