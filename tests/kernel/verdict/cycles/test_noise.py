from scanner.kernel.verdict.cycles.lap import Lap
from scanner.kernel.verdict.cycles.noise import (
    begin_measuring_noise,
    error_bound,
    is_in_doubt,
    is_settling,
    noise_in,
)
from tests.kernel.stand_in import oscillator
from tests.kernel.verdict.cycles.laps import lapped


def test_only_a_drift_as_small_as_the_errors_is_in_doubt():
    assert is_in_doubt(lapped(oscillator(0), 0.5), 0b11)
    assert not is_in_doubt(lapped(oscillator(0.2), 0.4), 0b11)


def test_noise_is_the_part_of_the_drift_that_changes_with_the_steps():
    cell = lapped(oscillator(0), 0.5)
    bound = error_bound(cell, 0b11)
    Lap(cell).drift[:2] = bound
    begin_measuring_noise(cell)
    assert is_settling(cell)
    Lap(cell).drift[0] = bound / 30
    assert not is_settling(cell)
    assert bound / 30 < noise_in(cell, 0, 0b11) <= bound
    assert noise_in(cell, 1, 0b11) < bound / 1000
    assert not is_in_doubt(cell, 0b11)
