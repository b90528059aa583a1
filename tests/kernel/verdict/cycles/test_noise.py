from scanner.kernel.verdict.cycles.noise import is_in_doubt, noise_in
from scanner.kernel.verdict.stretch import Stretch
from tests.kernel.stand_in import oscillator
from tests.kernel.verdict.cycles.laps import lapped


def test_only_a_drift_as_small_as_the_errors_is_in_doubt():
    assert is_in_doubt(lapped(oscillator(0), 0.5), 0b11)
    assert not is_in_doubt(lapped(oscillator(0.2), 0.4), 0b11)


def test_a_state_takes_over_the_errors_of_others_as_far_as_it_responds_to_them():
    cell = lapped(oscillator(0), 0.5)
    Stretch(cell).error[:2] = 1e-5, 0
    assert noise_in(cell, 1, 0b11) >= 1e-5
    Stretch(cell).response[1] = 1e-4
    assert 1e-9 <= noise_in(cell, 1, 0b11) < 1e-8
