import numpy as np
import pytest

from scanner import Model, equilibria

RATES = {"b": 0.9, "g": 0.2, "mu": 0.05, "s": 0.3, "p": 0.4}
b, g, mu, s, p = RATES.values()
HOSTS = "mu - mu*S - b*S*I"

CASES = {
    "SIR": ({"S": HOSTS, "I": "b*S*I - g*I - mu*I", "R": "g*I - mu*R"}, "I", b / (g + mu)),
    "factored": ({"S": HOSTS, "I": "I*(b*(1 - p)*S - (g + mu))"}, "I", b * (1 - p) / (g + mu)),
    "time scale": ({"S": HOSTS, "I": "p*I*(b*S - g)"}, "I", b / g),
    "hosts eliminated": ({"I": "b*I*(1 - I) - g*I"}, "I", b / g),
    "vaccinated": ({"I": "b*I*(1 - I - V) - g*I", "V": "mu*(p - V)"}, "I", b * (1 - p) / g),
    "vertical": ({"S": HOSTS, "I": "b*S*I + p*mu*I - (g + mu)*I"}, "I", (b + p * mu) / (g + mu)),
    "SEIR": (
        {"S": HOSTS, "E": "b*S*I - (s + mu)*E", "I": "s*E - (g + mu)*I", "R": "g*I - mu*R"},
        "EI",
        b * s / (s + mu) / (g + mu),
    ),
    "carriers": (
        {"S": HOSTS, "E": "b*S*(I + A/2) - s*E", "I": "(1 - p)*s*E - g*I", "A": "p*s*E - mu*A"},
        "EIA",
        b * ((1 - p) / g + p / 2 / mu),
    ),
    "vector": ({"x": "b*y*(1 - x) - g*x", "y": "s*x - s*x*y - mu*y"}, "xy", np.sqrt(b * s / g / mu)),
    "two strains": ({"S": HOSTS, "I": "b*S*I - g*I", "J": "s*S*J - mu*J"}, "IJ", max(b / g, s / mu)),
    "crowding kills the infected": (
        {"S": HOSTS, "E": "b*S*I - (s + S + E + I)*E", "I": "s*E - (g + S + E + I)*I"},
        "EI",
        b * s / (s + 1) / (g + 1),
    ),
    "crowding multiplied out": (
        {"S": HOSTS, "E": "b*S*I - s*E - p*E*I", "I": "s*E - g*I - p*E*I - p*I^2"},
        "EI",
        b / g,
    ),
    "reinfection": (
        {"S": HOSTS, "E": "b*S*I - p*b*E*I - (mu + s)*E", "I": "p*b*E*I + s*E - g*I"},
        "EI",
        b * s / (s + mu) / g,
    ),
    "saturating treatment": (
        {"S": "mu - mu*S - b*S*(I + T)", "I": "b*S*(I + T) - s*I/(1 + I)", "T": "s*I/(1 + I) - g*T"},
        "IT",
        b / s + b / g,
    ),
    "progression under crowding": ({"S": HOSTS, "E": "b*S*I - s*S*E", "I": "s*S*E - g*I"}, "EI", b / g),
    "virions used up": (
        {"S": "mu - mu*S - b*S*V", "I": "b*S*V - g*I", "V": "s*I - p*V - b*S*V"},
        "IV",
        b * s / g / (p + b),
    ),
    "latent stage without the role": ({"S": HOSTS, "E": "b*S*I - s*E", "I": "s*E - g*I"}, "I", b / g),
    "no recovery": ({"S": HOSTS, "I": "b*S*I"}, "I", np.inf),
}


@pytest.mark.parametrize(("equations", "infected", "expected"), CASES.values(), ids=CASES)
def test_textbook_reproduction_numbers(equations, infected, expected):
    found = equilibria(
        Model(equations, RATES, dict.fromkeys(equations, 0.5), roles={"infected": list(infected)})
    )
    free = (found.density.sel(species=list(infected)) == 0).all("species").values
    assert found.reproduction_number[free].item() == pytest.approx(expected, rel=1e-12)
    assert np.isnan(found.reproduction_number[~free]).all()


def test_the_stages_of_an_infection_share_one_invasion_rate():
    equations = CASES["SEIR"][0]
    free = equilibria(Model(equations, RATES, dict.fromkeys(equations, 0.5))).isel(equilibrium=0)
    rate = np.linalg.eigvals([[-s - mu, b], [s, -g - mu]]).max()
    np.testing.assert_allclose(free.invasion_rate, [np.nan, rate, rate, -mu])


def test_predation_lowers_the_reproduction_number():
    found = equilibria("melese2020", parameters={"alpha": 0.3}).swap_dims(equilibrium="present")
    assert found.reproduction_number.sel(present="s") == pytest.approx(0.6 / 0.25)
    assert found.reproduction_number.sel(present="s, p") == pytest.approx(
        0.4 / (0.25 + 0.4 * 0.8 * 0.2 / 0.2)
    )


def test_where_the_jacobian_does_not_exist_the_disease_arrives_alone():
    found = equilibria("divya2021").swap_dims(equilibrium="present")
    assert found.reproduction_number.sel(present="u") == pytest.approx(0.85 * 1.2 / 0.35)
