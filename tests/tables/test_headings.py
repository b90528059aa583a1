import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner import Model, ScannerError, read_points
from scanner.sweep.points import table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SPELLINGS = {
    "S": ["S", "S0", "s0", "S_0", "S₀", "S.0.", "S(0)", "S (0)", "S[0]", "S(t=0)", "initial S", "S_init"],
    "N1": ["N1", "N₁(0)", "N1_0", "N1.0."],
    "β": ["β", "beta", "Beta", "BETA", "ϐ"],
    "alpha_1": ["alpha_1", "alpha1", "\N{GREEK SMALL LETTER ALPHA}₁"],
    "h1": ["h1", "H1", "h₁"],
}
UNITS = ["1/day", "day^-1", "d⁻¹", "per year", "kg", "ind./m2", "m", "dimensionless"]


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(
    headings=st.fixed_dictionaries({name: st.sampled_from(ways) for name, ways in SPELLINGS.items()}),
    units=st.lists(st.sampled_from(UNITS), min_size=5, max_size=5),
    form=st.sampled_from(["{}", "{} ({})", "{} [{}]", "row", "row in brackets"]),
    delimiter=st.sampled_from(",;\t"),
    title=st.sampled_from(["", "m\n", "Values of h1 (1/day)\n\n"]),
)
def test_any_spelling_with_units_anywhere(read, headings, units, form, delimiter, title):
    rows = [[form.format(*pair) for pair in zip(headings.values(), units, strict=True)]]
    if form.startswith("row"):
        rows = [list(headings.values()), units if form == "row" else [f"({unit})" for unit in units]]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([*rows, [1, 2, 3, 4, 5], [0.5] * 5])
    expected = {name: [number, 0.5] for number, name in enumerate(headings, 1)}
    assert read(title + text.getvalue()).to_dict("list") == expected


@pytest.mark.parametrize(
    ("text", "headings"),
    [
        ('"h1..1.day.","K"\n0.1,2\n', ["h1..1.day.", "K"]),
        ("h1 (per day)  K [t]\n0.1 2\n", ["h1 (per day)", "K [t]"]),
        ("h1,K\n1/day,1\n0.1,2\n", ["h1 (1/day)", "K (1)"]),
        ("h1,K\n1/d,m\n0.1,2\n", ["h1 (1/d)", "K (m)"]),  # m is a parameter too
        ("h1,K\n-,-\n0.1,2\n", ["h1 (-)", "K (-)"]),
        ("h1,K\n[boats],\n0.1,2\n", ["h1 (boats)", "K"]),
        ('"h1\n(1/day)","K\n(t)"\n0.1,2\n', ["h1 (1/day)", "K (t)"]),
        ("```csv\nh1\uff081/d\uff09,K\n0.1,2\n```\n", ["h1\uff081/d\uff09", "K"]),
        ("h1 (0-1),K (no./ha)\n0.1,2\n", ["h1 (0-1)", "K (no./ha)"]),
        ("d,3\nh1,K\n0.1,2\n", ["h1", "K"]),
    ],
)
def test_each_column_is_traced_to_its_heading(read, text, headings):
    found = read(text)
    assert found.to_dict("list") == {"h1": [0.1], "K": [2]}
    assert list(found.attrs["headings"].values()) == headings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h1,m (%)\n1,20\n", "nothing is converted"),
        ("h1,m\n1/day,%\n1,20\n", "nothing is converted"),
        ("h1,K (log10)\n1,2\n", "nothing is converted"),
        ("h1,K (sd)\n1,2\n", "not a parameter"),
        ("h1,S(10)\n1,2\n", "not a parameter"),
        ("h1,S(1)\n1,2\n", "not a parameter"),
        ("h1,N10\n1,2\n", "not a parameter"),
        ("h1,K0\n1,2\n", "not a parameter"),
        ("h1,depth (m)\n1,2.5\n", "not a parameter"),
        ("S,S0\n1,2\n", "both stand for 'S'"),
        ("h1,K\nd,m\n1,2\n", "could be the header, or the units"),
        ("h1,K\nboats,nets\n1,2\n", "put them in brackets"),
        ("h1,K (t)\n1,1/3\n", "'1/3'"),
        *(
            (f"h1,K\n{row}\n1,2\n", "line 2")
            for row in ("n/a,n/a", "1/3,1/4", "2/day,3 kg", "1/day,2", "20%,5%")
        ),
        ("site,h1\nfish,\nsea,2\n", "line 2"),
    ],
)
def test_what_is_no_plain_value_or_unit_is_refused(read, text, message):
    with pytest.raises(ScannerError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h1,D\n1,12\n", "'D' sets 'd', though its letter case differs"),
        ("h1,D (cm)\n1,12\n", "sets 'd'"),
        ("h1,R0\n1,2\n", "reproduction number"),
        ("h1,K (1000 t)\n1,2\n", "without the factor"),
    ],
)
def test_a_heading_that_may_mean_something_else_warns(read, text, message):
    with pytest.warns(UserWarning, match=message):
        assert read(text).shape == (1, 2)


def test_no_warning_where_the_other_headings_settle_it(read):
    assert list(read("H1,D\n1,2\n")) == ["h1", "d"]
    assert list(read("S0,R0,N1_0\n1,2,3\n")) == ["S", "R", "N1"]


def test_words_under_such_a_heading_stay_a_label(read):
    assert read("h1,m (habitat),S0\n1,reef,none seen\n").attrs["labels"] == ["m (habitat)", "S0"]


def test_a_parameter_of_that_name_comes_before_a_start(tmp_path):
    (tmp_path / "t.csv").write_text("S0,S.0.\n1,2\n")
    found = read_points(tmp_path / "t.csv", Model({"S": "S0 - S"}, {"S0": 1}, {"S": 1}))
    assert found.to_dict("list") == {"S0": [1], "S": [2]}


def test_a_frame_takes_the_same_headings_but_not_another_case(model):
    frame = pd.DataFrame({"beta": [1], "S0": [2], "h1 (1/day)": [3], "site": ["a"]})
    cells = table(model, frame.set_index("S0"))
    assert {name: column[0] for name, column in cells.columns.items()} == {"β": 1, "S": 2, "h1": 3}
    for points, message in (({"D": [1]}, "Did you mean 'd'"), ({"beta": [1], "β": [2]}, "two columns")):
        with pytest.raises(ScannerError, match=message):
            table(model, points)
