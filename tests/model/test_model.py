import json
import pickle

import numpy as np
import pytest

from scanner import Model, ScannerError, builtin_models, load_model
from scanner.codes import MAX_STATES, Regime

LOGISTIC = {"equations": {"x": "r*x*(1 - x)"}, "parameters": {"r": 1}, "initial": {"x": 0.1}}


def rates_at(model, state, **parameters):
    values = model.resolve(parameters, state)
    return [float(rate.subs({s: values[s.name] for s in rate.free_symbols})) for rate in model.rates]


@pytest.mark.parametrize(
    ("name", "parameters", "equilibrium"),
    [
        ("kang2022", {}, (8.333333, 13.205128, 0)),
        ("kang2022", {"eta": 0.36}, (41.465938, 0.461819, 3.305071)),
        ("hassan2021", {}, (5.300493, 5.938842, 0.036774)),
        ("ashwin2023", {}, (0.25, 0.175233, 0)),
        ("melese2020", {"alpha": 0.28}, (0.476731, 0.001731, 0.142688)),
        ("melese2020", {"h1": 0.08}, (0.671924, 0.004676, 0.268635)),
        ("divya2021", {}, (0.282795, 0.133122, 0.048590)),
    ],
)
def test_builtin_rates_vanish_at_independently_computed_equilibria(name, parameters, equilibrium):
    assert rates_at(load_model(name), equilibrium, **parameters) == pytest.approx([0, 0, 0], abs=3e-6)


def test_there_are_five_builtin_models():
    assert builtin_models() == ("ashwin2023", "divya2021", "hassan2021", "kang2022", "melese2020")


@pytest.mark.parametrize("name", builtin_models())
def test_builtin_is_complete_and_survives_every_round_trip(name, tmp_path):
    model = load_model(name)
    assert model.name == name and model.title and name[-4:] in model.citation
    assert list(model.outputs) == ["yield", "prevalence"]
    assert {*model.parameters, *model.states} <= set(model.meanings)
    assert [count for _, _, count in model.standard_map.axes.values()] == [512, 512]
    (tmp_path / "copy.toml").write_text(model.to_toml())
    copies = [
        load_model(tmp_path / "copy.toml"),
        Model.from_dict(json.loads(json.dumps(model.to_dict()))),
        pickle.loads(pickle.dumps(model)),
    ]
    assert {model, *copies} == {model}
    assert load_model(name) is model


def test_names_are_ordinary_and_distinct():
    names = ["E", "S", "N", "Q", "beta", "gamma", "lambda", "in", "np", "K", "k", "pi", "t", "exp", "\u03b1"]
    values = {name: 2.0**power for power, name in enumerate(names)}
    model = Model({"I": " + ".join(names) + " + exp(I)"}, values, {"I": 0})
    assert rates_at(model, {"I": 0}) == [2 ** len(names)]
    assert not model.is_forced
    assert model.time_symbol not in model.parameter_symbols


def test_time_forces_a_model_only_through_its_rates():
    assert Model({"x": "season*x"}, {}, [1], definitions={"season": "sin(t)"}).is_forced
    assert not Model({"x": "-x"}, {}, [1], outputs={"late": "t*x"}).is_forced


def test_definitions_and_outputs_come_in_any_order():
    model = Model(
        {"x": "u"},
        None,
        [2],
        definitions={"u": "3*v", "v": "x + 1"},
        outputs={"y": "2*z", "z": "u", "u": "u"},
    )
    assert rates_at(model, [2]) == [9]
    assert model.output_expressions["y"].subs(model.state_symbols[0], 2) == 18


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"equations": {}}, "no equations"),
        ({"equations": ["r*x"]}, "must be a table"),
        ({"equations": {"x": None}}, "must be text"),
        ({"equations": {"x y": "1"}}, "not a valid name"),
        ({"equations": {f"x{n}": "0" for n in range(MAX_STATES + 1)}}, f"limit is {MAX_STATES}"),
        ({"parameters": {"r": 1, "x": 1}}, "in both"),
        ({"parameters": {"r": float("nan")}}, "finite"),
        ({"parameters": {"r": 10**400}}, "finite"),
        ({"parameters": {"r": True}}, "single number"),
        ({"initial": {}}, "no start"),
        ({"initial": [1, 2]}, "2 values for 1"),
        ({"initial": {"x": -1}}, "--signed"),
        ({"initial": {"X": 1}}, "Did you mean 'x'"),
        ({"definitions": {"u": "v", "v": "u"}}, "in terms of itself"),
        ({"outputs": {"r": "x"}}, "in both"),
        ({"roles": {"pray": ["x"]}}, "Did you mean 'prey'"),
        ({"roles": {"prey": ["y"]}}, "not a state"),
        ({"meanings": {"q": "rate"}}, "not in the model"),
        ({"chosen": "r"}, "list of names"),
        ({"standard_map": {"axes": {"r": [1, 0, 5]}}}, "empty"),
        ({"standard_map": {"axes": {"x": [-1, 1]}}}, "--signed"),
        ({"paramters": {}}, "Did you mean 'parameters'"),
    ],
)
def test_bad_model(change, cause):
    with pytest.raises(ScannerError, match=cause):
        Model.from_dict(LOGISTIC | change)


def test_resolve_overrides_and_checks():
    model = Model(**LOGISTIC)
    assert model.resolve() == {"r": 1, "x": 0.1}
    assert model.resolve({"r": np.float32(2)}, {"x": np.array(3)}) == {"r": 2, "x": 3}
    for parameters, initial, cause in [
        ({"R": 1}, None, "Did you mean 'r'"),
        ({"x": 1}, None, "is a state"),
        ({"r": np.inf}, None, "finite"),
        ({"r": [1, 2]}, None, "single number"),
        (None, {"x": -1e-9}, "negative"),
    ]:
        with pytest.raises(ScannerError, match=cause):
            model.resolve(parameters, initial)


def test_a_model_cannot_be_changed():
    parameters = {"r": 1}
    model = Model(**LOGISTIC | {"parameters": parameters})
    parameters["r"] = 2
    with pytest.raises(TypeError):
        model.parameters["r"] = 2
    with pytest.raises(AttributeError):
        model.name = "other"
    assert model == Model(**LOGISTIC) != Model(**LOGISTIC | {"parameters": parameters})


@pytest.mark.parametrize(
    ("states", "roles", "expected"),
    [
        (
            "SIY",
            {"prey": ["S", "I"], "infected": ["I"], "predator": ["Y"]},
            "extinction prey_only predator_free predator_free other disease_free coexistence coexistence",
        ),
        ("NP", {"prey": "N", "predator": "P"}, "extinction prey_only other coexistence"),
        ("SI", {"prey": ["S", "I"], "infected": "I"}, "extinction disease_free coexistence coexistence"),
        ("NP", None, "extinction other other coexistence"),
    ],
)
def test_regimes_follow_the_roles(states, roles, expected):
    model = Model(dict.fromkeys(states, 0), {}, [1] * len(states), roles=roles)
    codes = model.regime_of(np.arange(2 ** len(states)))
    assert codes.dtype == np.int8
    assert [Regime(code).name.lower() for code in codes] == expected.split()


def test_the_largest_food_web():
    states = [f"x{n}" for n in range(MAX_STATES)]
    model = Model({state: f"{state}*(1 - {' - '.join(states)})" for state in states}, {}, [1] * MAX_STATES)
    assert model.rates[-1].xreplace(dict.fromkeys(model.state_symbols, 1)) == 1 - MAX_STATES
    everyone = 2**MAX_STATES - 1
    assert model.regime_of(np.array([everyone, everyone >> 1])).tolist() == [Regime.COEXISTENCE, Regime.OTHER]


def test_notebook_display_is_mathematics_and_holds_no_free_text():
    markup = "<script>$\\href{x}{y}$\x1b[31m"
    model = Model(
        {"N": "beta*N^2/(h1 + N) - my_long_rate*(N - 1)"},
        {"beta": 1e-7, "h1": 2, "my_long_rate": 3},
        [1],
        name=markup,
        title=markup,
        meanings={"N": markup},
    )
    latex = model._repr_latex_()
    assert r"\frac{dN}{dt} &= \frac{{\beta}\,{N}^{2}}{{h_{1}} + N}" in latex
    assert r"\mathrm{my\_long\_rate}\,\left(N - 1\right)" in latex
    assert r"{\beta} = 1 \times 10^{-7}" in latex
    assert "script" not in latex and "\x1b" not in repr(model)
