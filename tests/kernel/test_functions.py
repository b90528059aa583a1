"""The vectorised elementary functions against mpmath."""

import mpmath
import numpy as np
import pytest

from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.compiling.stages import to_bitcode, to_machine_code
from scanner.kernel.layout import BLOCK, WIDTH

UNARY = ("exp", "expm1", "log", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh", "density_of")
RANDOM = np.random.default_rng(0)


def sizes(low, high):
    return 10 ** RANDOM.uniform(low, high, 800)


def signed(low, high):
    return sizes(low, high) * RANDOM.choice([-1, 1], 800)


@pytest.fixture(scope="module")
def evaluate():
    calls = [f"functions.{name}(block.level[0])" for name in UNARY] + [
        "functions.power(block.level[0], block.level[1])"
    ]
    lines = [
        "from scanner.kernel.simd import functions, views",
        "def run(address, _):",
        "    block = views.block_at(address)",
        *(f"    block.rate[{k}] = {call}" for k, call in enumerate(calls)),
    ]
    library = Library(to_machine_code(to_bitcode("\n".join(lines), ["run"]), {}, processor()), {})
    block = np.zeros((BLOCK["rate"].offset + len(calls), WIDTH))

    def evaluate(name, *arguments):
        values = []
        for first in range(0, len(arguments[0]), WIDTH):
            for k, argument in enumerate(arguments):
                block[BLOCK["level"].offset + k] = np.resize(argument[first : first + WIDTH], WIDTH)
            library.call("run", block.ctypes.data)
            values.extend(block[BLOCK["rate"].offset + (*UNARY, "power").index(name)])
        return np.array(values[: len(arguments[0])])

    return evaluate


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("exp", [signed(-20, 2.85)]),
        ("exp", [RANDOM.uniform(-745, 709, 800)]),
        ("expm1", [signed(-300, 2.8)]),
        ("expm1", [signed(-2, 1)]),
        ("log", [sizes(-320, 308)]),
        ("log", [1 + signed(-15, -0.1)]),
        ("log1p", [signed(-20, -0.01)]),
        ("log1p", [sizes(-1, 30)]),
        ("sin", [signed(-10, 12)]),
        ("sin", [np.pi * np.arange(1.0, 801)]),
        ("cos", [signed(-10, 12)]),
        ("tan", [signed(-5, 5)]),
        ("sinh", [signed(-10, 2.8)]),
        ("cosh", [signed(-10, 2.8)]),
        ("tanh", [signed(-10, 3)]),
        ("power", [sizes(-30, 30), signed(-2, 1)]),
        ("power", [sizes(-0.3, 0.3), signed(1, 2)]),
        ("power", [signed(-3, 3), RANDOM.integers(-20, 20, 800).astype(float)]),
    ],
)
def test_a_few_units_in_the_last_place(evaluate, name, arguments):
    with mpmath.workdps(40):
        exact = np.array([float(getattr(mpmath, name)(*point)) for point in zip(*arguments, strict=True)])
    assert np.max(np.abs(evaluate(name, *arguments) - exact) / np.spacing(np.abs(exact))) <= 4


@pytest.mark.parametrize("name", UNARY[:-1])
def test_special_values_are_numpys(evaluate, name):
    x = np.array([0, -1, -2, 800, -800, np.inf, -np.inf, np.nan, 5e-324])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate(name, x), getattr(np, name)(x), rtol=1e-14)


def test_special_powers_are_numpys(evaluate):
    x, p = (a.ravel() for a in np.meshgrid([0, 1, -2, 1e300, np.inf], [0, 0.5, 1, 2, -1, -0.5, 3]))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate("power", x, p), x**p, rtol=1e-14)


def test_the_steppers_quick_exponential(evaluate):
    levels = RANDOM.uniform(-200, 200, 4000)
    np.testing.assert_allclose(evaluate("density_of", levels), np.exp(levels), rtol=3e-12)
    np.testing.assert_equal(evaluate("density_of", np.array([0, -300, -1e30, np.nan])), [1, 0, 0, np.nan])
