"""The values of options, such as NAME=LO:HI:N, as Python values."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from scanner.errors import ScannerError

T = TypeVar("T")

_FEW = 10  # values: hardly an axis of a map
_MANY_MORE = 4  # times as many values, read as steps
_FAR = 20  # times the default: nobody's upper end
_ROUNDING = 1e-9  # relative: 0.3/0.1 is just under 3


@dataclass(frozen=True)
class Spaced:
    """Values that are made only when read, so that too large a grid is refused by its length alone."""

    low: float
    high: float
    count: int
    log: bool = False

    def __len__(self) -> int:
        return self.count

    def may_be_stepped(self, default: float) -> bool:
        """Whether it makes far more sense as MATLAB's LO:STEP:HI, for a name with this default value."""
        steps = _steps(self.low, self.high, self.count)
        if self.log or not steps:
            return False
        if self.count <= _FEW and steps >= _MANY_MORE * self.count:
            is_round = _is_whole(steps) or _is_whole(self.low / self.high)
            return is_round or not self.low <= default <= self.high
        is_falling = self.high < self.low
        holds_default = max(self.high, self.count / _FAR) < default <= self.count
        return _is_whole(steps) and (is_falling or holds_default)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        import numpy as np

        return (np.geomspace if self.log else np.linspace)(self.low, self.high, self.count, dtype=dtype)


def named(option: str, given: Iterable[str] | None, read: Callable[[str], T], example: str) -> dict[str, T]:
    """Each NAME=VALUE, with the value read by `read`. One argument may hold several: a=1,b=2.

    A start may be named as `run` shows it, S(0).
    """
    found: dict[str, T] = {}
    for text in (part for whole in given or () for part in re.split(r",(?=[^,=]+=)", whole)):
        name, equals, value = (piece.strip() for piece in text.partition("="))
        name = name.removesuffix("(0)")
        if not (name and equals and value):
            raise ScannerError(f"{option} {text}: write a name, '=' and a value, as in {option} {example}.")
        if name in found:
            raise ScannerError(f"{option} gives {name} twice. Leave one out.")
        try:
            found[name] = read(value)
        except ScannerError as error:
            raise ScannerError(f"{option} {text}: {error}") from None
    return found


def one_or_named(option: str, given: list[str], example: str) -> float | dict[str, float]:
    """One number for all, or NAME=VALUE for each."""
    if len(given) > 1 or "=" in given[0]:
        return named(option, given, real, example)
    try:
        return real(given[0])
    except ScannerError as error:
        raise ScannerError(f"{option}: {error}") from None


def real(text: str) -> float:
    """A number, or a fraction of two."""
    above, slash, below = text.replace("\N{MINUS SIGN}", "-").partition("/")
    try:
        value = float(above) / float(below if slash else 1)
    except ZeroDivisionError:
        value = math.inf
    except ValueError:
        hint = " Write decimals with a point." if re.fullmatch(r"\s*-?\d*,\d+\s*", text) else ""
        raise ScannerError(f"{text!r} is not a number.{hint}") from None
    if not math.isfinite(value):
        raise ScannerError(f"{text!r} is not a finite number.")
    return value


def axis(text: str) -> Spaced | list[float]:
    """LO:HI:N, LO:HI:N:log, or a list."""
    if ":" not in text:
        return [real(item) for item in text.split(",")]
    pieces = [piece.strip() for piece in text.split(":")]
    log = pieces[-1].lower() == "log"
    if len(pieces) - log != 3:
        raise ScannerError("an axis is LO:HI:N, LO:HI:N:log, or a list such as 0.1,0.2,0.5.")
    low, high, last = map(real, pieces[:3])
    try:
        return _spaced(low, high, _count(pieces[2]), log)
    except ScannerError as error:
        raise ScannerError(f"{error}{'' if log else stepped_advice(low, high, last)}") from None


def stepped_advice(low: float, step: float, high: float) -> str:
    """A further sentence with the axis that MATLAB's LO:STEP:HI means, if it means one."""
    steps = math.floor(_steps(low, step, high) * (1 + _ROUNDING))
    if not steps:
        return ""
    return f" For steps of {step:g} up to {high:g}, write {low:.12g}:{low + steps * step:.12g}:{steps + 1}."


def _steps(low: float, step: float, high: float) -> float:
    """Zero unless there are several."""
    steps = (high - low) / step if step else 0.0
    return steps if 1.5 < steps < 1e9 else 0.0


def _is_whole(number: float) -> bool:
    return math.isfinite(number) and math.isclose(number, round(number), rel_tol=_ROUNDING)


def _spaced(low: float, high: float, count: int, log: bool) -> Spaced:
    if low == high and count > 1:
        raise ScannerError("the range is empty, because its ends are equal. Give two different ends.")
    if low != high and count == 1:
        raise ScannerError("a range includes both of its ends, so N must be 2 or more.")
    if not math.isfinite(high - low):
        raise ScannerError("the length of the range is not a finite number.")
    if log and min(low, high) <= 0:
        raise ScannerError("both ends of a log-spaced range must be above zero.")
    return Spaced(low, high, count, log)


def span(text: str) -> tuple[float, float]:
    pieces = text.split(":")
    if len(pieces) != 2:
        raise ScannerError("a range here is LO:HI.")
    return real(pieces[0]), real(pieces[1])


def window(text: str) -> tuple[float, ...]:
    """LO:HI or LO:HI:N."""
    if text.count(":") != 2:
        if text.count(":") != 1:
            raise ScannerError("a window is LO:HI or LO:HI:N. It keeps the spacing of the stored axis.")
        return span(text)
    ends, _, count = text.rpartition(":")
    return (*span(ends), _count(count))


def names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def part(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{1,12})\s*/\s*(\d{1,12})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ScannerError(f"--part {text}: write K/N for the K-th of N parts, counted from 1, as in 3/16.")
    return int(match[1]), int(match[2])


def _count(text: str) -> int:
    count = real(text)
    if not count.is_integer():
        raise ScannerError(f"N is the number of values, not a step, so it must be whole, not {text}.")
    if count < 1:
        raise ScannerError(f"the range is empty, because N is {text}. Give at least one value.")
    return int(count)
