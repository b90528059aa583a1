"""Each operation of a tape in machine code, against NumPy."""

import numpy as np
from numpy.testing import assert_allclose

from scanner.kernel.compiling.libraries import tapes_to_machine_code
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.layout import BLOCK, WIDTH
from scanner.kernel.symbolic.operations import OPERATIONS, TESTS, interpret

LOADS = [("load", "level", row) for row in range(3)]
BINARY = ("add", "sub", "mul", "rounded_product", "truediv", "power", "atan2", "lt", "le", "eq", "ne")


def run(steps, levels):
    """The first rows of `constant`, one for each step."""
    first = BLOCK["constant"].offset
    block = np.zeros((first + len(steps), WIDTH))
    block[BLOCK["level"].offset :][: len(levels)] = levels
    Library(tapes_to_machine_code({"run": steps}, processor()), {}).call("run", block.ctypes.data)
    return block[first:]


def test_every_operation_means_what_it_does_in_numpy():
    levels = np.array([[0.3, 0.7, -0.4, 2.5, np.nan, 0.5, 0, -3], [0.7, 0.7, 2, -1.5, 1, np.nan, 2, 0.25]])
    steps = [*LOADS[:2], ("number", 0.1), ("number", -np.inf), ("flag", True), ("le", 0, 1), ("lt", 2, 0)]
    special = {"and_": (5, 6), "or_": (5, 6), "invert": (5,), "where": (4, 1, 3)}
    for row, name in enumerate(OPERATIONS):
        steps.append((name, *special.get(name, (0, 1) if name in BINARY else (0,))))
        if name in TESTS:
            steps.append(("where", len(steps) - 1, 2, 3))
        steps.append(("store", "constant", row, len(steps) - 1))
    found = run(steps, levels)
    expected = interpret(steps, {("level", row): level for row, level in enumerate(levels)})
    for row, name in enumerate(OPERATIONS):
        lanes = ~np.isnan(levels[0]) if name == "density_of" else slice(None)  # quick, and careless of NaN
        assert_allclose(found[row, lanes], expected["constant", row][lanes], rtol=3e-12, err_msg=name)


def test_a_rounded_product_is_not_fused_into_a_sum():
    x, y = np.random.default_rng(0).uniform(1, 2, (2, WIDTH))
    steps = [*LOADS, ("rounded_product", 0, 1), ("sub", 3, 2), ("store", "constant", 0, 4)]
    assert not run(steps, [x, y, x * y])[0].any()
