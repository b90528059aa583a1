"""What each operation of a tape means, in NumPy. `compiling.tapes` gives them the same meaning in vectors."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from scanner.kernel.layout import FLUSH_LEVEL, TOP_LEVEL

Place = tuple[str, int]  # a field of the block and a row of it, at the current stage if it has stages


def _density_of(level: Any) -> Any:
    return np.where(level < FLUSH_LEVEL, 0.0, np.exp(np.minimum(level, TOP_LEVEL)))


_SAME_NAME = ("absolute", "sqrt", "floor", "exp", "expm1", "log", "log1p", "power")
_WAVES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
TESTS: dict[str, Callable[..., Any]] = {
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "and_": np.logical_and,
    "or_": np.logical_or,
    "invert": np.logical_not,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **TESTS,
    **{name: getattr(np, name) for name in (*_SAME_NAME, *_WAVES)},
    **{name: getattr(np, "arc" + name[1:]) for name in ("asin", "acos", "atan", "atan2")},
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "rounded_product": np.multiply,
    "truediv": np.divide,
    "neg": np.negative,
    "where": np.where,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "density_of": _density_of,
    "exact_density_of": _density_of,
}


def interpret(steps: Sequence[tuple], block: Mapping[Place, Any]) -> dict[Place, Any]:
    """What the steps store, given what they load."""
    done: list[Any] = []
    stored = {}
    with np.errstate(all="ignore"):
        for name, *operands in steps:
            if name in ("number", "flag"):
                value = operands[0]
            elif name == "load":
                value = block[operands[0], operands[1]]
            elif name == "store":
                value = stored[operands[0], operands[1]] = done[operands[2]]
            else:
                value = OPERATIONS[name](*(done[operand] for operand in operands))
            done.append(value)
    return stored
