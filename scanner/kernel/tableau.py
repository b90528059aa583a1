"""The Dormand-Prince 5(4) pair (Dormand and Prince 1980), with Shampine's (1986) dense output."""

from fractions import Fraction

import numpy as np


def _row(text: str) -> list[Fraction]:
    values = [Fraction(word) for word in text.split()]
    return values + [Fraction(0)] * (7 - len(values))


_NODES = _row("0 1/5 3/10 4/5 8/9 1 1")
_STAGE_WEIGHTS = [
    _row(""),
    _row("1/5"),
    _row("3/40 9/40"),
    _row("44/45 -56/15 32/9"),
    _row("19372/6561 -25360/2187 64448/6561 -212/729"),
    _row("9017/3168 -355/33 46732/5247 49/176 -5103/18656"),
    _row("35/384 0 500/1113 125/192 -2187/6784 11/84"),
]
_ERROR_WEIGHTS = _row("71/57600 0 -71/16695 71/1920 -17253/339200 22/525 -1/40")
_DENSE_WEIGHTS = _row(
    "-12715105075/11282082432 0 87487479700/32700410799 -10690763975/1880347072 "
    "701980252875/199316789632 -1453857185/822651844 69997945/29380423"
)

assert [sum(row) for row in _STAGE_WEIGHTS] == _NODES
for _power in range(5):
    _moment = sum(b * c**_power for b, c in zip(_STAGE_WEIGHTS[6], _NODES, strict=True))
    assert _moment == Fraction(1, _power + 1)
for _weights, _order in ((_ERROR_WEIGHTS, 4), (_DENSE_WEIGHTS, 3)):
    assert all(sum(w * c**p for w, c in zip(_weights, _NODES, strict=True)) == 0 for p in range(_order))

NODES = np.array(_NODES, dtype=float)
# Rows 0 to 6 build the stages. Row 6 is also the solution, so the last stage starts the next step.
WEIGHTS = np.array([*_STAGE_WEIGHTS, _ERROR_WEIGHTS, _DENSE_WEIGHTS], dtype=float)
SOLUTION, ERROR, DENSE = 6, 7, 8
