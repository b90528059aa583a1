import pytest
import sympy as sp

from scanner import Model
from scanner.facts.totals import conserved_totals

CASES = {
    "outbreak": ({"S": "-b*S*I/(S + I + R)", "I": "I*(b*S/(S + I + R) - g)", "R": "g*I"}, ["1, 1, 1"]),
    "open": ({"S": "1 - b*S*I", "I": "b*S*I - g*I"}, []),
    "yield": ({"N": "-b*N*P/q + g*P/q", "P": "b*N*P - g*P"}, ["q, 1"]),
    "a function as weight": ({"N": "-exp(q)*b*N*P", "P": "b*N*P"}, ["1, exp(q)"]),
    "overlapping": (
        {"C": "b*E*S - (g + q)*C", "E": "-b*E*S + (g + q)*C", "S": "-b*E*S + g*C", "P": "q*C"},
        ["1, 1, 0, 0", "1, 0, 1, 1"],
    ),
    "difference": ({"A": "-b*A*B", "B": "-b*A*B"}, ["1, -1"]),
    "constant": ({"x": "x*(K - x)", "K": "0"}, ["0, 1"]),
    "seasons": ({"S": "g*I - b*(1 + sin(t))*S*I", "I": "b*S*I + b*sin(t)*S*I - g*I"}, ["1, 1"]),
    "a weight that changes": ({"x": "-t*x", "y": "x"}, []),
    "switch": ({"x": "if(x > b, -g*x, y)", "y": "g*x*(x > b) - if(x > b, 0, y)"}, ["1, 1"]),
    "leak on one side": ({"x": "-x", "y": "if(x > 1e9, 0, x)"}, []),
    "rearranged": ({"x": "-y*x/(b + x)", "y": "y*(1 - b/(b + x))"}, ["1, 1"]),
    "tiny leak": ({"x": "-x*y", "y": "x*y - 1e-30*y"}, []),
}


@pytest.mark.parametrize(("equations", "expected"), CASES.values(), ids=CASES)
def test_totals(equations, expected):
    model = Model(equations, dict.fromkeys("bgq", 1), dict.fromkeys(equations, 1))
    names = dict(zip(model.parameters, model.parameter_symbols, strict=True))
    found = conserved_totals(model.rates, model.state_symbols, model.parameter_symbols)
    assert found == [sp.sympify(weights, locals=names) for weights in expected]
