"""States that may be negative: how they are declared, inferred and checked."""

import pickle

import pytest

import scanner
from scanner import Model, ScannerError, load_model
from scanner.sweep.basins import _checked_box
from scanner.sweep.cells import grid

EQUATIONS = {"y": "-1 - y", "N": "N*(exp(y) - N)", "z": "y - z"}
OSCILLATOR = "u'=u*(1-u^2-v^2)-2*pi*v\nv'=v*(1-u^2-v^2)+2*pi*u\n"


def trait(**more):
    return Model(EQUATIONS, {}, {"y": -2, "N": 1, "z": 0}, signed=["z", "y"], **more)


def ode(tmp_path, text):
    path = tmp_path / "model.ode"
    states = [line.partition("'")[0] for line in text.splitlines() if "'" in line]
    path.write_text(f"par a=0.5,b=2,c=-1\ninit {','.join(f'{state}=1' for state in states)}\n{text}")
    return path


def test_signed_states_survive_every_way_of_copying_a_model(tmp_path):
    model = trait(standard_map={"axes": {"y": (-3, 3, 7)}})
    assert model.signed == ("y", "z")
    (tmp_path / "m.toml").write_text(model.to_toml())
    assert load_model(tmp_path / "m.toml") == Model.from_dict(model.to_dict()) == model
    assert pickle.loads(pickle.dumps(model)).signed == ("y", "z")
    assert load_model(model, signed="N") != model
    assert load_model(model, roles={"prey": "N"}).signed == ("y", "z")


def test_a_model_without_signed_states_does_not_mention_them():
    assert "signed" not in load_model("melese2020").to_dict()


def test_only_a_signed_state_starts_below_zero(tmp_path):
    table = tmp_path / "points.csv"

    def from_table(name):
        table.write_text(f"{name}\n-1\n")
        return scanner.read_points(table, trait())

    for start in (
        from_table,
        lambda name: trait().resolve(initial={name: -1}),
        lambda name: trait(standard_map={"axes": {name: (-1, 1)}}),
        lambda name: grid(trait(), {name: [-1, 1]}),
        lambda name: _checked_box(trait(), {name: (-1, 1)}),
    ):
        start("y")
        with pytest.raises(ScannerError, match="--signed"):
            start("N")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"signed": ["Y"]}, "'Y' in signed is not a state. Did you mean 'y'"),
        ({"signed": True}, "must be a list of states"),
        ({"signed": [["y"]]}, "is not a state"),
        ({"signed": "y", "roles": {"prey": ["N", "y"]}}, "'y' is signed.* no role"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(ScannerError, match=message):
        Model(EQUATIONS, {}, [1, 1, 1], **arguments)


def test_a_toml_file_takes_signed_from_outside_or_from_its_top(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text('[equations]\ny = "-y"\n[initial]\ny = -1\n')
    assert load_model(path, signed=["y"]).initial["y"] == -1
    path.write_text(path.read_text() + 'signed = ["y"]\n')
    with pytest.raises(ScannerError, match=r"line 5: .*above the first \[section\]"):
        load_model(path)


@pytest.mark.parametrize(
    ("text", "signed"),
    [
        (OSCILLATOR + "s'=a*(1+a*u)-s*i\ne'=(1+a*u)*s*i-e\ni'=e-i", "uv"),
        (OSCILLATOR + "w'=u-w\nx'=w*v-x\nq'=u^2-q\nr'=max(u,0)-r\nn'=n*(u-n)", "uvwx"),
        ("x'=y\ny'=a*(1-x^2)*y-x", "xy"),
        ("x'=y\ny'=c*sin(x)", "xy"),
        ("x'=y\ny'=-x\nz'=z*(1-z)-a*x^2", "xy"),
    ],
)
def test_an_oscillator_in_an_ode_file_is_signed(tmp_path, text, signed):
    with pytest.warns(UserWarning, match="read as signed"):
        assert load_model(ode(tmp_path, text)).signed == tuple(signed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "x'=x*(1-x)-a",
        "h'=b*h-a*p\np'=p*(b-a*p/h)",
        "h'=b*h-a*p\np'=w*h-p-p^2/h\nw'=b*p-w-w*h",
        "r'=1-r-a*n\nn'=b*r-n",
        "j'=b*m*(1-p)-j\nm'=j-m\np'=p*(m-1)",
        "x'=-a*y\ny'=-b*x",
    ],
    ids=["quota", "parasite", "larvae", "drained", "stages", "combat"],
)
def test_what_is_used_up_stays_a_density(tmp_path, text):
    assert load_model(ode(tmp_path, text)).signed == ()


@pytest.mark.filterwarnings("error")
def test_a_negative_start_the_argument_and_a_role_decide_in_an_ode_file(tmp_path):
    path = ode(tmp_path, "s'=1-s*exp(y)\ny'=s-1\nZ'=1-Z\ninit y=-7")
    assert load_model(path).signed == ("y",)
    assert load_model(path, signed="z").signed == ("y", "Z")
    with pytest.warns(UserWarning, match="v has no role"):
        assert load_model(ode(tmp_path, OSCILLATOR), roles={"prey": "U"}).signed == ()


def test_a_tally_or_a_clock_changes_no_regime():
    equations = {"N": "N*(1 + sin(s) - N - P)", "P": "P*(N - 0.5)", "catch": "N", "s": "1"}
    for roles in ({}, {"prey": "N", "predator": "P"}):
        plain = Model({"N": "N*(1 - N - P)", "P": equations["P"]}, {}, [1, 1], roles=roles)
        counted = Model(equations, {}, [1, 1, 0, 0], roles=roles)
        assert counted.regime_of(range(16)).tolist() == 4 * plain.regime_of(range(4)).tolist()
    assert Model(equations, {}, [1, 1, 0, 0], roles={"prey": ["N", "catch"]}).regime_of(0b100) != 0
