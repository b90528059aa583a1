"""RODAS, the linearly implicit 4(3) pair of Hairer and Wanner (1996), with its cubic dense output.

With J the Jacobian, stage s solves (1/(GAMMA*h) - J) k[s] = f(y + POSITIONS[s].k) + COUPLINGS[s].k/h
+ TIME_WEIGHTS[s]*h*df/dt. The last row of POSITIONS is the solution, and the last k its error estimate.
"""

import numpy as np


def _rows(*rows: str) -> np.ndarray:
    return np.array([[*map(float, row.split()), *[0.0] * (6 - len(row.split()))] for row in rows])


GAMMA = 0.25
NODES = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0, 1.0])
TIME_WEIGHTS = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
_LAST = "1.221224509226641 6.019134481288629 12.53708332932087 -0.6878860361058950"
POSITIONS = _rows(
    "",
    "1.544",
    "0.9466785280815826 0.2557011698983284",
    "3.314825187068521 2.896124015972201 0.9986419139977817",
    _LAST,
    _LAST + " 1",
    _LAST + " 1 1",
)
COUPLINGS = _rows(
    "",
    "-5.6688",
    "-2.430093356833875 -0.2063599157091915",
    "-0.1073529058151375 -9.594562251023355 -20.47028614809616",
    "7.496443313967647 -10.24680431464352 -33.99990352819905 11.70890893206160",
    "8.083246795921522 -7.981132988064893 -31.52159432874371 16.31930543123136 -6.058818238834054",
)
# At the share s of a step, the move is s*(whole + (1 - s)*(DENSE[0].k + s*DENSE[1].k)).
DENSE = _rows(
    "10.12623508344586 -7.487995877610167 -34.80091861555747 -7.992771707568723 1.025137723295662",
    "-0.6762803392801253 6.087714651680015 16.43084320892478 24.76722511418386 -6.594389125716872",
)

# The conditions of order 4, and of order 3 for the dense output, in the method's usual form.
_GAMMAS = np.linalg.inv(np.eye(6) / GAMMA - COUPLINGS)
_ALPHAS, _B = POSITIONS[:6] @ _GAMMAS, POSITIONS[6] @ _GAMMAS
_BETAS, _C = _ALPHAS + _GAMMAS, NODES[:6]
_D = _BETAS.sum(axis=1)
assert np.allclose([_ALPHAS.sum(axis=1), _GAMMAS.sum(axis=1)], [_C, TIME_WEIGHTS], rtol=0, atol=1e-13)
_TREES = np.array([_C**0, _D, _C**2, _BETAS @ _D, _C**3, _C * (_ALPHAS @ _D), _BETAS @ _C**2])
assert np.allclose(_TREES @ _B, 1 / np.array([1, 2, 3, 6, 4, 8, 12]), rtol=0, atol=1e-13)
assert abs(_B @ _BETAS @ _BETAS @ _D - 1 / 24) < 1e-13
_HALF_WAY = 0.5 * (_B + 0.5 * (DENSE[0] + 0.5 * DENSE[1]) @ _GAMMAS)
assert np.allclose(_TREES[:4] @ _HALF_WAY, 1 / np.array([2, 8, 24, 48]), rtol=0, atol=1e-13)
