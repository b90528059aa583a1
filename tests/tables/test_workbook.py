import datetime
import io
import random
import zipfile

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner import ScannerError
from scanner.tables import workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROWS = [["site", "h1", "m"], ["north", 0.1, 1.25], ["south", 0.2, 3]]
CLEAN = {"site": ["north", "south"], "h1": [0.1, 0.2], "m": [1.25, 3]}


def saved(rows=ROWS, change=lambda book, sheet: None, corner=(0, 0)):
    """Written by another library than the one that reads it."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "d-mmm"}) as book:
        sheet = book.add_worksheet("Points")
        for number, row in enumerate(rows):
            sheet.write_row(corner[0] + number, corner[1], row)
        change(book, sheet)
    return file.getvalue()


def edited(content, part, old, new):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        assert old in source.read(part)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return file.getvalue()


numbers = st.floats(-1e300, 1e300).map(lambda value: float(f"{value:.15g}"))


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    rows=st.lists(
        st.tuples(st.text("aé ,;\n<&").map("p{}q".format), numbers, numbers), min_size=1, max_size=4
    ),
    corner=st.tuples(st.integers(0, 500), st.integers(0, 500)),
    above=st.sampled_from([[], [["Values of h1"], []], [["made on", datetime.date(2024, 1, 2)]]]),
    below=st.sampled_from([[], [[]], [["", "1/day", "-"]], [["# checked"]]]),
    decimal=st.sampled_from([None, ",", "."]),
)
def test_a_table_reads_back_wherever_it_stands(read, rows, corner, above, below, decimal):
    table = read(saved([*above, ROWS[0], *below, *rows], corner=corner), decimal=decimal)
    assert list(table.columns) == ROWS[0]
    assert list(table.itertuples(index=False, name=None)) == rows


def test_formats_change_no_number_and_text_is_read_as_in_a_text_file(read):
    def change(book, sheet):
        sheet.write("B2", 0.1, book.add_format({"num_format": "0%"}))
        sheet.write("C2", 1.25, book.add_format({"num_format": "0"}))
        sheet.write_string("B3", " 0,2 ")
        sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))

    assert read(saved(change=change)).to_dict("list") == CLEAN
    with pytest.raises(ScannerError, match=r"row 2: '1,250'.*ambiguous"):
        read(saved([["K"], ["1,250"]]))


def test_a_wrong_stored_size_hides_no_row(read):
    assert read(edited(saved(), "xl/worksheets/sheet1.xml", b"A1:C3", b"A1:A1")).to_dict("list") == CLEAN


def test_a_formula_gives_its_stored_result(read):
    content = saved(change=lambda _, sheet: sheet.write_formula("B3", "=2*B2", None, 0.2))
    assert read(content).to_dict("list") == CLEAN
    content = saved([["h1"], ["=1-1"]])
    assert read(edited(content, "xl/workbook.xml", b'fullCalcOnLoad="1"', b""))["h1"].tolist() == [0]


def test_a_formula_that_was_never_calculated_is_neither_zero_nor_an_empty_row(read):
    rows = [["h1"], [0.1], ["=2*A2"], [0.3]]
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    for content in (file.getvalue(), saved(rows)):
        with pytest.raises(ScannerError, match=r"row 3: the formula '=2\*A2' has no stored result"):
            read(content)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (datetime.date(2024, 1, 2), "date or time 2024-01-02"),
        (datetime.time(1, 30), "time"),
        (True, "'TRUE'"),
    ],
)
def test_a_date_or_a_truth_is_a_label_and_never_a_number(read, value, message):
    with pytest.raises(ScannerError, match=f"sheet 'Points', row 2: .*{message}"):
        read(saved([["h1"], [value]]))
    label = "TRUE" if value is True else value.isoformat()
    assert read(saved([["when", "h1"], [value, 1]]))["when"].tolist() == [label]


def test_a_merged_cell_stands_in_all_that_it_covers(read):
    def change(_, sheet):
        sheet.merge_range("A1:A2", "K")
        sheet.write("A1", "K")
        sheet.merge_range("B1:D1", "Treatment")
        sheet.merge_range("B3:B4", "north")
        sheet.merge_range("C3:C4", 0.1)
        sheet.merge_range("C5:D5", 0.5)

    content = saved(
        [[], [None, "site", "h1", "m"], [7, None, None, 1], [8, None, None, 2], [9, "south"]], change
    )
    expected = {"K": [7, 8, 9], "site": ["north", "north", "south"], "h1": [0.1, 0.1, 0.5], "m": [1, 2, 0.5]}
    assert read(content).to_dict("list") == expected
    to_the_end = edited(content, "xl/worksheets/sheet1.xml", b"C5:D5", b"C5:XFD1048576")
    assert read(to_the_end).to_dict("list") == expected


def test_hidden_rows_are_read_with_a_warning(read):
    with pytest.warns(UserWarning, match=r"hidden or filtered rows are read too \(1 of 2\)"):
        table = read(saved(change=lambda _, sheet: sheet.set_row(1, options={"hidden": True})))
    assert table.to_dict("list") == CLEAN


def test_the_one_visible_sheet_with_a_table_is_taken(read):
    def change(book, _):
        book.add_worksheet("Empty")
        book.add_worksheet("Data").write_column("B2", ["h1", 0.7])
        old = book.add_worksheet("Old")
        old.write_column("A1", ["h1", 0.9])
        old.hide()

    content = saved([["h1", "harvest"], ["m", "refuge"]], change)
    assert read(content)["h1"].tolist() == [0.7]
    assert read(content, sheet="old")["h1"].tolist() == [0.9]
    with pytest.raises(ScannerError, match="Did you mean 'Data'"):
        read(content, sheet="Date")
    with pytest.raises(ScannerError, match="has no sheets"):
        read("h1\n1\n", sheet="Data")


@pytest.mark.parametrize("first", [0.7, "=1/3", "tbd"])
def test_of_two_tables_neither_is_chosen(read, first):
    content = saved(change=lambda book, _: book.add_worksheet("More").write_column("A1", ["h1", first, 0.8]))
    with pytest.raises(ScannerError, match=r"'Points', 'More' each hold a table.*--sheet"):
        read(content)


@pytest.mark.parametrize("limit", ["UNPACKED_BYTES", "SHEET_CELLS", "SHEET_CHARACTERS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(workbook, limit, 8)
    with pytest.raises(ScannerError, match="larger than the limit"):
        read(saved())


def test_entities_are_not_expanded(read):
    content = edited(
        saved(), "xl/worksheets/sheet1.xml", b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'
    )
    with pytest.raises(ScannerError, match="damaged"):
        read(content)


def test_a_damaged_file_is_read_right_or_refused_by_name(read):
    whole, draw, refused = saved(), random.Random(1), 0
    for _ in range(120):
        at = draw.randrange(4, len(whole))
        content = draw.choice([whole[:at], whole[:at] + draw.randbytes(3) + whole[at + 3 :]])
        try:
            assert read(content).to_dict("list") == CLEAN
        except ScannerError as error:
            assert "t.csv" in str(error)
            refused += 1
    assert 60 < refused < 120


def test_a_number_too_large_for_a_float_is_refused(read):
    content = edited(saved(), "xl/worksheets/sheet1.xml", b"<v>0.2</v>", b"<v>1.0e999</v>")
    with pytest.raises(ScannerError, match="row 3"):
        read(content)
