import pytest

from scanner.kernel.stepping.switches import ABOVE, BELOW, SLIDING, next_side

NEAR = 1e-5
# The side, the gap, its speeds below and above, and the next side.
CASES = {
    "crosses upwards": (BELOW, 1e-7, 1, 2, ABOVE),
    "crosses downwards": (ABOVE, -1e-7, -2, -1, BELOW),
    "is pushed back from above": (BELOW, 1e-7, 1, -1, SLIDING),
    "is pushed back from below": (ABOVE, -1e-7, 1, -1, SLIDING),
    "has not got there yet": (BELOW, -1e-7, 1, -1, BELOW),
    "keeps sliding": (SLIDING, -1e-7, 1, -1, SLIDING),
    "slides off upwards": (SLIDING, -1e-7, 1, 0.1, ABOVE),
    "slides off downwards": (SLIDING, 1e-7, -0.1, -1, BELOW),
    "was moved far above": (SLIDING, 0.1, 1, -1, ABOVE),
    "was moved far below": (ABOVE, -0.1, 1, -1, BELOW),
    "is repelled above": (SLIDING, 1e-7, -1, 1, ABOVE),
    "is repelled below": (SLIDING, -1e-7, -1, 1, BELOW),
    "rests exactly on it": (BELOW, 0, 0, 0, BELOW),
}


@pytest.mark.parametrize(("side", "gap", "below", "above", "expected"), CASES.values(), ids=CASES)
def test_the_next_side_is_right_and_lasts(side, gap, below, above, expected):
    assert next_side(side, gap, below, above, NEAR) == expected
    assert next_side(expected, gap, below, above, NEAR) == expected
