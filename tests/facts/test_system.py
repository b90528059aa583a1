import math

import pytest
import sympy as sp

from scanner import Model
from scanner.facts.system import core_system, whole_system
from tests.facts.random_models import system_of, value

FISHERY = Model(
    {"N": "N*(1 - N) - h*N*sin(age)", "caught": "h*N - 1", "age": "2"},
    {"h": 0.1},
    {"N": 1, "caught": 0, "age": 0},
    signed=["caught"],
)


def test_the_core_reads_a_clock_off_the_time_and_turns_a_tally_into_outputs():
    system = core_system(FISHERY, ("age",))
    names = dict(zip(system.parameter_names, system.parameters, strict=True))
    n, h = system.states[0], names["h"]
    assert system.state_names == ("N",)
    assert system.rates == (n * (1 - n) - h * n * sp.sin(names["age"] + 2 * system.time),)
    assert [value(output, {n: 2, h: 0.1}) for output in system.outputs[:2]] == pytest.approx([-0.8, 1.2])


def test_the_whole_system_keeps_every_state():
    system = whole_system(FISHERY)
    assert (system.state_names, system.signed, system.outputs) == (("N", "caught", "age"), 0b010, ())


def test_systems_are_equal_whatever_the_values_but_not_whatever_the_signs():
    system = system_of({"N": "a - N"})
    assert system == core_system(Model({"N": "a - N"}, {"a": 5, "b": 6}, {"N": 7}))
    assert system != system_of({"N": "a - N"}, signed=["N"])
    assert system != system_of({"N": "b - N"})


def test_a_test_of_a_density_against_zero_is_not_settled_in_advance():
    system = system_of({"N": "if(N > 0, -1, 0)"})
    assert [value(system.rates[0], {system.states[0]: n}) for n in (0, 1)] == [0, -1]


def test_an_absolute_value_brings_in_no_complex_parts():
    system = system_of({"N": "-abs(exp(N^a))"})
    assert value(system.rates[0], {system.states[0]: 2, system.parameters[0]: 2}) == -math.exp(4)
