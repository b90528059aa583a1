import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from scanner.kernel.linear import factorise, largest, solve
from scanner.kernel.spectrum import Spectrum, eigenvalues
from tests.kernel.stand_in import make_cell


def cell_with(n):
    return make_cell(lambda *x: [0] * n, [1] * n)


def spectrum(matrix, states):
    cell = cell_with(len(matrix))
    count, own = eigenvalues(cell, np.array(matrix, float), states), Spectrum(cell)
    return np.sort(own.real[:count] + 1j * own.imag[:count])


@pytest.mark.parametrize("members", [[2], [0, 3], [0, 2, 4], [0, 1, 2, 3, 4]])
def test_solve_touches_only_the_set(members):
    rng, cell = np.random.default_rng(1), cell_with(5)
    matrix, right, answer = rng.normal(size=(5, 5)), rng.normal(size=5), np.full(5, 9.0)
    matrix[0, 0] = 0  # needs a pivot
    expected = answer.copy()
    expected[members] = np.linalg.solve(matrix[np.ix_(members, members)], -right[members])
    factorise(cell, matrix, sum(1 << j for j in members))
    solve(cell, right, answer)
    assert answer == pytest.approx(expected)


def test_a_singular_matrix_gives_a_huge_answer_along_its_null_space():
    cell, answer = cell_with(2), np.zeros(2)
    factorise(cell, np.ones((2, 2)), 0b11)
    solve(cell, np.array([1.0, 0.0]), answer)
    assert 1e20 < abs(answer[0]) < math.inf
    assert answer[0] == pytest.approx(-answer[1])


@pytest.mark.parametrize("members", [[1], [0, 3], [0, 1, 3]])
def test_eigenvalues_agree_with_numpy(members):
    for matrix in np.random.default_rng(2).normal(size=(40, 4, 4)):
        roots = np.linalg.eigvals(matrix[np.ix_(members, members)])
        expected = np.sort(roots.real + 1j * abs(roots.imag))
        assert spectrum(matrix, sum(1 << j for j in members)) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("roots", [[-1e8, -1, -1e-8], [-1e8, 1e-8], [-2, -2, -2], [-1, 0, 1], [0, 0, 0]])
def test_far_apart_and_equal_eigenvalues_keep_their_digits(roots):
    matrix = np.diag(roots) + np.eye(len(roots), k=1)
    assert spectrum(matrix, (1 << len(roots)) - 1) == pytest.approx(roots, rel=1e-6, abs=1e-20)


def _awkward_matrices(random, n):
    dense, ring = random.normal(size=(n, n)), np.roll(np.eye(n), 1, 0)
    units = 10 ** random.uniform(-30, 30, n)
    yield dense
    yield dense * (random.random((n, n)) < 0.3) + np.diag(random.normal(size=n))
    yield dense * units / units[:, None]
    yield dense - dense.T
    yield ring
    yield ring + ring.T - 2 * np.eye(n)
    yield np.ones((n, n))
    yield np.kron(np.eye(n // 2), dense[:2, :2]) + 1e-9 * np.kron(np.ones((n // 2, n // 2)), np.eye(2))


@pytest.mark.parametrize("n", [4, 5, 6, 8, 13])
def test_larger_spectra_agree_with_numpy(n):
    for matrix in _awkward_matrices(np.random.default_rng(n), n):
        roots = np.linalg.eigvals(matrix)
        gaps = abs(spectrum(matrix, (1 << len(matrix)) - 1)[:, None] - roots.real - 1j * abs(roots.imag))
        assert gaps[linear_sum_assignment(gaps)].max() < 1e-10 * abs(roots).max()


def test_a_slow_eigenvalue_beside_fast_ones_keeps_its_sign():
    # Two fast exchanges, each of which loses 1e-4 from both its states, in a slow ring.
    exchange = 1e8 * np.array([[-1, 1], [1, -1]])
    matrix = np.kron(np.eye(2), exchange) + np.roll(np.eye(4), 1, 0) - (1 + 1e-4) * np.eye(4)
    assert spectrum(matrix, 0b1111).real.max() == pytest.approx(-1e-4, rel=1e-2)


def test_a_matrix_that_is_not_finite_has_no_spectrum():
    assert np.isnan(spectrum(np.full((5, 5), math.inf), 0b11111)).all()


def test_largest_never_hides_a_nan_in_the_set():
    values = [1.0, math.nan, -3.0]
    assert largest(values, 0b101, 3) == 3
    assert math.isnan(largest(values, 0b111, 3))
