import itertools

import pytest

from scanner.facts.switches import switching_of
from tests.facts.random_models import system_of, value

# The number of switches, and whether jumps are left.
CASES = {
    "min(N, a) + heav(t - 1)": (0, False),
    "if(N > a, b*N, 0)": (1, False),
    "(N > a) + (2*N <= 2*a)*P": (1, False),
    "heav(N - 1)*heav(P - 1)": (2, False),
    "exp(if((N > 1) | (P < t), 1, P))": (2, False),
    "if(P > 0, 1, 2)": (1, False),
    "floor(N)": (0, True),
    # These are zero over a whole range, where neither side's value holds.
    "sign(P)": (0, True),
    "sign(max(0, N - 1))": (0, True),
    "sign(heav(t - 5)*(N - 1))": (0, True),
    "(min(N, 1) > 1 - P) + 2*(min(N, 1) < 1 - P)": (1, True),
}


def harvested(term):
    return system_of({"N": f"N - ({term})", "P": "P*(N - 1)"})


@pytest.mark.parametrize(("term", "expected"), CASES.items())
def test_the_blend_is_the_rate_as_written_even_on_the_surface(term, expected):
    system = harvested(term)
    found = switching_of(system)
    assert (len(found.surfaces), found.has_other_jumps) == expected
    for densities in itertools.product([0, 0.5, 1, 2], repeat=2):
        point = dict(
            zip((*system.states, *system.parameters, system.time), (*densities, 1, 2, 1.5), strict=True)
        )
        point |= {
            share: value(gap, point) > 0 for share, gap in zip(found.shares, found.surfaces, strict=True)
        }
        assert value(found.rates[0], point) == pytest.approx(value(system.rates[0], point))


def test_a_sign_that_the_states_pass_through_is_one_switch():
    for system in (harvested("sign(N - P)"), system_of({"v": "sin(t) - sign(v)"}, signed=["v"])):
        found = switching_of(system)
        assert (len(found.surfaces), found.has_other_jumps) == (1, False)


@pytest.mark.parametrize("term", ["max(1, log(heav(N - 1)))", "min(1, sqrt(sign(N - 1)))"])
def test_a_switch_with_no_real_value_on_one_side_is_left_as_written(term):
    system = harvested(term)
    found = switching_of(system)
    assert (found.rates, found.surfaces, found.has_other_jumps) == (system.rates, (), True)
