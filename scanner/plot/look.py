"""The size and style that the user asks of a figure, whatever it shows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, TypedDict

from matplotlib.colors import is_color_like

from scanner.errors import ScannerError, nearest_match

MM = 1 / 25.4  # inches
OUTSIDE = ("right", "below", "above")
INSIDE = ("inside", "upper left", "upper right", "lower left", "lower right")

# The lower ends catch a size given in the wrong unit.
_RANGES = {"width": (30, 1500, "mm"), "height": (20, 1500, "mm"), "fontsize": (4, 72, "points")}
_INCHES = (0.5, 60)


class LookOptions(TypedDict, total=False):
    """The fields of `Look`, as keyword arguments."""

    figsize: tuple[float, float] | None
    width: float | None
    height: float | None
    fontsize: float | None
    legend: bool | str
    colors: Mapping[str, Any] | None
    grey: bool
    typeset: bool
    title: str | None
    xlabel: str | None
    ylabel: str | None


@dataclass(frozen=True)
class Look:
    """docs/figures.md explains each field."""

    figsize: tuple[float, float] | None = None
    width: float | None = None
    height: float | None = None
    fontsize: float | None = None
    legend: bool | str = True
    colors: Mapping[str, Any] | None = None
    grey: bool = False
    typeset: bool = False
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None

    @classmethod
    def checked(cls, options: Mapping[str, Any], ax: object = None) -> "Look":
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise ScannerError(f"A figure has no option {name!r}. {nearest_match(name, known)}")
        look = cls(**options)
        look._check_size(ax)
        if isinstance(look.legend, str) and look.legend not in OUTSIDE + INSIDE:
            hint = nearest_match(look.legend, OUTSIDE + INSIDE)
            raise ScannerError(f"The legend has no place {look.legend!r}. {hint}")
        if not isinstance(look.colors, Mapping | None):
            raise ScannerError('`colors` maps names to colours, as in {"coexistence": "teal"}.')
        for name, colour in (look.colors or {}).items():
            if not is_color_like(colour):
                raise ScannerError(f"{colour!r}, for {name}, is no colour. Write one as 'teal' or '#008080'.")
        return look

    def _check_size(self, ax: object) -> None:
        for name, (low, high, unit) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not _lies_in(value, low, high):
                raise ScannerError(f"The {name} is in {unit}, from {low} to {high}, and {value!r} is not.")
        in_mm = self.width is not None or self.height is not None
        if in_mm and self.figsize is not None:
            raise ScannerError("Give figsize in inches, or width and height in mm, not both.")
        if in_mm and ax is not None:
            raise ScannerError("Your own axes have their size already: leave out ax, or width and height.")
        sides: Any = self.figsize
        if sides is not None and not (
            hasattr(sides, "__len__") and len(sides) == 2 and all(_lies_in(side, *_INCHES) for side in sides)
        ):
            raise ScannerError(
                f"figsize is a width and a height in inches, each from {_INCHES[0]} to {_INCHES[1]}, "
                f"and {sides!r} is not. For mm, give width and height."
            )

    @property
    def inches(self) -> tuple[float | None, float | None]:
        """The width and the height, as far as they were given."""
        if self.figsize is not None:
            return self.figsize[0], self.figsize[1]
        return self.width and self.width * MM, self.height and self.height * MM


def _lies_in(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high
