import math

import numpy as np
import pytest
from scipy.linalg import expm

from scanner.kernel.verdict.local.flight import (
    Flight,
    allow,
    find_dormant,
    fly,
    stride_of_flow,
    stride_of_map,
)
from tests.kernel.stand_in import make_cell


def pair(reach):
    cell = make_cell(lambda x, y: [0, 0], [1, 1e-12])
    for j in range(2):
        allow(cell, j, reach, 0.0)
    return cell


def test_a_flight_follows_the_matrix_exponential_for_no_longer_than_allowed():
    cell, rate, jacobian = pair(10), np.array([0.1, -0.2]), np.array([[-0.1, 1], [-1, -0.2]])
    stride_of_flow(cell, rate, jacobian, 0.01)
    strides = fly(cell, 300, math.inf)
    assert 150 <= strides <= 300
    expected = np.linalg.solve(jacobian, (expm(0.01 * strides * jacobian) - np.eye(2)) @ rate)
    assert Flight(cell).path[:2] == pytest.approx(expected, rel=1e-6)


def test_a_flight_ends_at_the_fixed_point_of_a_map():
    cell = pair(10)
    stride_of_map(cell, np.array([0.01, 0.02]), -0.01 * np.eye(2))
    assert fly(cell, 1e12, math.inf) < 1e5
    assert Flight(cell).path[:2] == pytest.approx([1, 2], rel=0.01)


def test_a_flight_stays_within_its_bounds():
    cell = pair(1)
    stride_of_map(cell, np.array([0, 0.001]), np.zeros((2, 2)))
    strides = fly(cell, 1e12, math.inf)
    assert 0.5 < Flight(cell).path[1] == pytest.approx(0.001 * strides)
    assert Flight(cell).path[1] <= 1


def test_a_dormant_state_may_rise_only_until_it_matters():
    cell = pair(0.1)
    assert (
        find_dormant(cell, np.array([0, 1.0]), np.array([[-1, -1e-12], [1, 0]]), np.zeros(2), False) == 0b10
    )
    assert 1e-9 < 1e-12 * math.exp(Flight(cell).ceiling[1]) < 0.1
    assert find_dormant(cell, np.array([0, 1.0]), np.array([[-1, -0.5], [1, 0]]), np.zeros(2), False) == 0
