import pytest

from scanner import Model, ScannerError
from scanner.names import find_name, respelled

MICRO, MU = "\u00b5", "\u03bc"


@pytest.mark.parametrize(
    ("written", "known", "expected"),
    [
        ("beta", ["β", "b"], "β"),
        ("β", ["beta"], "beta"),
        ("beta", ["β", "beta"], "beta"),
        ("alpha_1", ["α1", "α2"], "α1"),
        ("α₁", ["α1", "α_1"], "α1"),
        ("K_{m}", ["Kₘ"], "Kₘ"),
        ("Lambda", ["λ", "Λ"], "Λ"),
        (MICRO, [MU], MU),
        (MICRO, [MU, MICRO], MICRO),
        ("mu", [MU, MICRO], None),
        ("\u041a", ["K", "k"], "K"),
        ("\U0001d6fd", ["β"], "β"),
        ("S²", ["S", "S2"], None),
        ("a", ["α"], None),
        ("D", ["d"], None),
        (3, ["d"], None),
    ],
)
def test_which_name_is_meant(written, known, expected):
    assert find_name(written, known) == expected


def test_a_name_cannot_be_given_in_two_spellings():
    assert respelled({"beta": 1, "other": 2}, ["β"]) == {"β": 1, "other": 2}
    with pytest.raises(ScannerError, match="'beta' and 'β' are both 'β'"):
        respelled({"beta": 1, "β": 2}, ["β"])


def test_a_model_finds_its_names():
    model = Model({"x1": "β*x1*c*u"}, {"β": 1}, [1], definitions={"c": "0.5", "u": "2*β"})
    assert [model.lookup("beta"), model.lookup("x₁")] == ["β", "x1"]
    assert model.resolve({"beta": 2}, {"x_1": 3}) == {"β": 2, "x1": 3}
    for name, cause in [("c", "par c="), ("u", "made of"), ("q", "not a parameter or a state")]:
        with pytest.raises(ScannerError, match=cause):
            model.lookup(name)
