import pytest

from scanner.facts.stages import logarithms, signed_unit_caps, singular_sets, stage_groups
from tests.facts.random_models import system_of

GROUPS = {
    "exposed and infectious": ({"S": "1 - S - S*I", "E": "S*I - E", "I": "E - I"}, [0b110]),
    "fed from outside": ({"S": "1 - S - S*I", "E": "S*I - E + a", "I": "E - I"}, []),
    "saturating infection": ({"S": "1 - S - S*I", "E": "S - S*exp(-I) - E", "I": "E - I"}, [0b110]),
    "patches": ({"x": "x*(1 - x) + y - x", "y": "x - y"}, [0b11]),
    "a ratio": ({"x": "x*y/(x + y) - x", "y": "x - y"}, []),
}
SINGULAR = {
    "N*P/(1 + N)": [],
    "N*P/(N + P)": [0b11],
    "sqrt(N)*P": [0b01],
    "N*log(P)": [0b10],
    "N*log(1 + P)": [],
    "N/(1 - exp(-P))": [0b10],
    "N/(1 - exp(-N - P))": [0b11],
    "N/(N + 1 - exp(-P))": [0b11],
    "N/(N + 2 - exp(-P))": [],
    "min(N, 1)": [],
    "min(N, P)": [0b01, 0b10],
    # These have no real value where a state is zero.
    "N*sinh(N/P)/cosh(N/P)": [0b10],
    "P/(1 - exp(-N*min(1, 2/N)))": [0b01],
    "P/(exp(P) + if(2/N > a, 1, 2))": [0b01],
    "P/(exp(P) + max(1, sqrt(N - 1)))": [],
}


@pytest.mark.parametrize(("equations", "expected"), GROUPS.values(), ids=GROUPS)
def test_stage_groups(equations, expected):
    assert stage_groups(system_of(equations)) == expected


@pytest.mark.parametrize(("term", "expected"), SINGULAR.items())
def test_singular_sets(term, expected):
    system = system_of({"N": f"N - {term}", "P": "P*(N - 1)"})
    assert singular_sets(system) == expected
    assert stage_groups(system) == [] or not expected


@pytest.mark.parametrize(
    ("rate", "expected"),
    [("1 - exp(u)", 1), ("1 - exp(2*u + a)", 1), ("1 - u", 0), ("exp(-u) - 1", 0), ("sin(u) - exp(u)", 0)],
)
def test_a_logarithm_acts_only_through_its_density(rate, expected):
    assert logarithms(system_of({"u": rate}, signed=["u"])) == expected


def test_an_exponent_or_an_angle_caps_the_unit():
    system = system_of(
        {"u": "1 - exp(a*u)", "v": "sin(4*v)", "w": "-w", "N": "1 - exp(N)"}, signed=list("uvw")
    )
    caps = [float(cap.subs(system.parameters[0], -2)) for cap in signed_unit_caps(system)]
    assert caps[:2] == [0.5, 0.25]
    assert min(caps[2:]) > 1e100
