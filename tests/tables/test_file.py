import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner import Model, ScannerError

MODEL = Model(
    {"i": "alpha*i - h1*m*i + K - k + d"},
    {"alpha": 1, "h1": 1, "m": 1, "K": 1, "k": 1, "d": 1},
    {"i": 1},
)
CLEAN = {"h1": [0.1, 1.25], "m": [0.5, 2.0]}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def model():
    return MODEL


@pytest.mark.parametrize(
    "text",
    [
        "h1,m\n0.1,0.5\n1.25,2",
        "h1;m\r\n0,1;0,5\r\n1,25;2\r\n",
        "h1\tm\n0,1\t0,5\n1,25\t2\n",
        "h1;m\n0.1;0,5\n1.25;2\n",
        "h1|m\n.1|5e-1\n+1.25|2.\n",
        '"h1","m"\n"0,1","0,5"\n"1,25","2"\n',
        " H1 , M \n 0.1 , 0.5 \n1.25,\u00a02\n",
        "h 1,m,,\n\n0.1,0.5,,\n,,,\n1.25,2,,\n\n",
        ",h1,m\n,0.1,0.5\n,1.25,2\n",
        "Scan of h1 and m, 2024\n\nh1,m\n0.1,0.5\n1.25,2\n",
        "h1, m and others\nh1;m\n0,1;0,5\n1,25;2\n",
        'A "title,,\nsep=;\nh1;m\n0,1;0,5\n1,25;2\n',
        "# h1 m\n1.0e-01 5.0e-01\n1.25e+00 2.0e+00\n",
        "   h1    m\n  0.1  0.5\n 1.25\t2\n",
        "h1,m\n# first\n0.1,0.5\n# second\n1.25,2\n",
    ],
)
def test_every_form_gives_the_clean_table(read, text):
    table = read(text)
    assert table.to_dict("list") == CLEAN
    assert table.attrs["labels"] == [] and set(table.dtypes) == {np.dtype("float64")}


@pytest.mark.parametrize(
    ("text", "name", "labels"),
    [
        ("site,h1,m\na,0.1,0.5\nm,1.25,2\n", "site", ["a", "m"]),
        (",h1,m\n0,0.1,0.5\n1,1.25,2\n", "index", ["0", "1"]),
        ('"h1" "m"\n"1" 0.1 0.5\n"2" 1.25 2\n', "index", ["1", "2"]),
        ("X,h1,m\n1,0.1,0.5\n2,1.25,2\n", "X", ["1", "2"]),
        ("id,h1,m\n007,0.1,0.5\n012,1.25,2\n", "id", ["007", "012"]),
        ("h1,m,PlotID\n0.1,0.5,17\n1.25,2,4\n", "PlotID", ["17", "4"]),
        ("h1,m,depth label\n0.1,0.5,1.5\n1.25,2,3\n", "depth label", ["1.5", "3"]),
        ('h1,m,note\n0.1,0.5,"one, ""two""\nthree"\n1.25,2\n', "note", ['one, "two"\nthree', ""]),
        ("h1,m,note\n0.1,0.5,NA\n1.25,2,=1+1\n", "note", ["NA", "=1+1"]),
    ],
)
def test_labels_are_carried_as_text(read, text, name, labels):
    table = read(text)
    assert table.to_dict("list") == CLEAN | {name: labels}
    assert table.attrs["labels"] == [name]


@pytest.mark.parametrize("heading", ["alpah", "alfa", "alpha (sd)", "attack", "n", "h2", "mm", ""])
@pytest.mark.parametrize("values", [("0.3", "0.4"), ("10", "20"), ("0.3", "n/a"), ("30%", "40%")])
def test_a_numeric_column_is_never_silently_a_label(read, heading, values):
    if heading == "" and values == ("10", "20"):
        values = ("10", "2.5")  # whole numbers without a heading are an index
    with pytest.raises(ScannerError, match=r"line 1: .*(not a parameter|no heading)"):
        read(f"{heading},h1\n{values[0]},0.1\n{values[1]},0.2\n")


def test_a_column_that_counts_rows_is_a_label_only_if_unlike_any_name(read):
    with pytest.warns(UserWarning, match="'transect' only counts the rows"):
        assert read("transect,h1\n1,0.1\n2,0.2\n").attrs["labels"] == ["transect"]
    with pytest.raises(ScannerError, match="Did you mean 'alpha'"):
        read("alpah,h1\n1,0.1\n2,0.2\n")


def test_labels_can_be_declared(read):
    table = read("depth,M,h1\n1.5,x,0.1\n", labels=["Depth", "M"])
    assert table.to_dict("list") == {"depth": ["1.5"], "M": ["x"], "h1": [0.1]}
    with pytest.raises(ScannerError, match="Did you mean 'depth'"):
        read("depth,h1\n1.5,0.1\n", labels="dept")


def test_names_that_differ_only_by_case_and_starts(read):
    assert read("k,K,I(0)\n1,2,3\n").to_dict("list") == {"k": [1], "K": [2], "i": [3]}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("K\n0,5\n1,250\n", {}, [0.5, 1.25]),
        ("K;m\n1,250;1\n", {}, [1.25]),
        ("K;m\n1.250;1\n", {}, [1.25]),
        ("K;m\n1.234,5;0,5\n1 000;1\n", {}, [1234.5, 1000]),
        ('K,m\n"1,234.5",1\n"1,000,000",1\n\u22122,1\n', {}, [1234.5, 1e6, -2]),
        ("K;m\n1.250;0,5\n", {"decimal": ","}, [1250]),
        ('K,m\n"1,250",0.5\n', {"decimal": "."}, [1250]),
    ],
)
def test_decimal_and_thousands_marks(read, text, options, expected):
    assert read(text, **options)["K"].tolist() == expected


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("K;m\n1;0,5\n1.250;1\n", 3, "ambiguous: 1.250 or 1250"),
        ('K,m\n"1,250",0.5\n', 2, "ambiguous"),
        ("K\tm\n1,250\t1\n", 2, "ambiguous"),
        ("h1,m\n0,1,0,5\n", 2, "4 cells.*semicolons"),
        ("h1;m\n0.1;0.5;0.7\n", 2, "3 cells"),
        ("title\nh1,m\n\n0.1,0.5\n0.2,\n", 5, "'m' is empty"),
        ("h1,m\n0.1,0.5\n0.2\n", 3, "'m' is empty"),
        ("h1,m\nnan,inf\n", 2, "'nan'.*not a finite"),
        ("h1\n0.1\n#DIV/0!\n", 3, "not a finite"),
        ("h1,m\n1,1_0\n", 2, "not a finite"),
        ("h1,m\n1,1e999\n", 2, "too large"),
        ("h1,m\n1,20%\n", 2, "fraction"),
        ("i,m\n1,1\n-1,1\n", 3, "--signed"),
        ("h1,H1\n1,1\n", 1, "both stand for 'h1'"),
        ("h1,m\n", 1, "no rows"),
        ("0.1,0.5\n0.2,0.6\n", 1, "header is missing"),
        ("title\nsite,alpah\nd,0.5\nm,0.6\n", 2, "Did you mean 'alpha'"),
        ('h1,site\n0.1,"lake\n0.2,sea\n0.3,bay\n', 2, "quotation mark"),
        pytest.param("h1,m\n" + "0.1,0.5\n" * 3000 + "0.1,x\n", 3002, "'x'", id="far down"),
    ],
)
def test_refusals_name_file_line_and_cause(read, text, line, cause):
    with pytest.raises(ScannerError, match=rf"t\.csv, line {line}: .*{cause}"):
        read(text)


def test_a_row_of_totals_is_not_a_point(read):
    with pytest.warns(UserWarning, match="totals"):
        table = read("site,h1\na,0.1\nb,0.2\nTotal,0.3\n")
    assert table["h1"].tolist() == [0.1, 0.2] and table.attrs["labels"] == ["site"]


def test_code_pages(read):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read("site;h1\nZürich;0,1\n".encode("cp1252"))["site"][0] == "Zürich"
    cyrillic = "site;h1\nБайкал;0,1\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(ScannerError, match=r"line 2: .*encoding"):
        read(cyrillic)
    assert read(cyrillic, encoding="cp1251")["site"][0] == "Байкал"


def test_a_long_table_keeps_every_bit(read):
    frame = pd.DataFrame(np.random.default_rng(0).lognormal(0, 9, (40_000, 2)), columns=["h1", "m"])
    table = read(frame.to_csv(sep=";", decimal=","))
    pd.testing.assert_frame_equal(table[["h1", "m"]], frame, check_exact=True)
    assert table["index"].iloc[-1] == "39999"


numbers = st.floats(allow_nan=False, allow_infinity=False)
words = st.text('abé ,;"=\t', max_size=6).map(lambda text: f"p{text}q")


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    rows=st.lists(st.tuples(words, numbers, numbers), min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Points for alpha, m; 2024\n", "\n\n"]),
    case=st.sampled_from([str.lower, str.upper, " {} ".format]),
)
def test_however_it_is_saved(read, rows, delimiter, decimal, encoding, newline, title, case):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline)
    writer.writerow(["site", case("alpha"), case("m")])
    writer.writerows([site, *(f"{x:.17e}".replace(".", decimal) for x in values)] for site, *values in rows)
    table = read((title + text.getvalue()).encode(encoding))
    assert list(table.columns) == ["site", "alpha", "m"]
    assert list(table.itertuples(index=False, name=None)) == rows


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.sampled_from(["", "m\n", "m,d\n", "x;m\n"]), st.text('m01.,;\t\n"#e- ', max_size=20))
def test_any_text_is_read_or_refused_by_name(read, header, body):
    try:
        table = read(header + body)
    except ScannerError as error:
        assert "t.csv" in str(error)
    else:
        assert len(table) and np.isfinite(table["m"]).all()
