import numpy as np
import pytest
from scipy.special import lambertw

from scanner.kernel.spectrum import Spectrum
from scanner.kernel.verdict.timed.roots import characteristic_roots
from tests.kernel.stand_in import make_cell


def rightmost(now, delayed, lag):
    """Of x' = now*x + delayed*x(t - lag)."""
    n = len(now)
    cell = make_cell(lambda *x: [0] * n, [1] * n)
    job = cell.job
    job.delays, job.first_lag, job.lag_states, job.entry_lags = n, 0, range(n), job.entry_columns
    cell.constant[:n], job.probe.derivative[: n * n] = lag, np.reshape(delayed, (-1, 1))
    assert characteristic_roots(cell, np.add(now, delayed), (1 << n) - 1) == 1
    return complex(Spectrum(cell).real[0], Spectrum(cell).imag[0])


def exact(a, b, lag):
    root = a + lambertw(b * lag * np.exp(-a * lag)) / lag
    return complex(root.real, abs(root.imag))


@pytest.mark.parametrize("seed", range(20))
def test_one_state_has_lamberts_root(seed):
    random = np.random.default_rng(seed)
    a, b, lag = random.uniform(-2, 0.5), random.uniform(-3, 2), 10 ** random.uniform(-3, 1.3)
    assert rightmost([[a]], [[b]], lag) == pytest.approx(exact(a, b, lag), rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_mixed_modes_give_the_rightmost_of_theirs(seed):
    random = np.random.default_rng(seed)
    a, b, mix = random.uniform(-2, 0, 3), random.uniform(-2, 1, 3), random.normal(size=(3, 3)) + 2 * np.eye(3)
    now, delayed = (mix @ np.diag(rates) @ np.linalg.inv(mix) for rates in (a, b))
    expected = max((exact(*pair, 2.0) for pair in zip(a, b, strict=True)), key=np.real)
    assert rightmost(now, delayed, 2.0).real == pytest.approx(expected.real, rel=1e-2)


def test_two_equal_patches_just_past_their_hopf_point_are_unstable():
    root = rightmost(np.zeros((2, 2)), -1.571 * np.eye(2), 1.0)
    assert root == pytest.approx(exact(0, -1.571, 1), rel=1e-6)
    assert root.real > 0
