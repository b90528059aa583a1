"""`run` says how it read its cells, and where its results go."""

import json
import os
from pathlib import Path

import openpyxl
import pandas as pd
import pytest


def test_run_shows_its_axes_and_doubts_a_matlab_range(command):
    done = command("run stock.toml --vary E=0:0.1:3 --vary x=0.2,0.4")
    assert done.out.startswith("Axis E: 3 values from 0 to 0.1\nAxis x(0): 0.2, 0.4\n")
    assert "For steps of 0.1 up to 3, write 0:3:31" in done.err
    done = command("run stock.toml --vary E=0:0.9:31 --json")
    assert json.loads(done.out)["axes"]["E"]["size"] == 31 and "warning" not in done.err


def test_run_says_which_column_set_what_and_exports(command):
    book = openpyxl.Workbook()
    for sheet, effort in ((book.active, 2), (book.create_sheet("2024"), 0.25)):
        sheet.append(["site", "e (1/day)", "x0"])
        sheet.append(["north", effort, 0.3])
    book.save("cells.xlsx")
    done = command("run stock.toml --points cells.xlsx --sheet 2024 --export fates.csv")
    assert "Column 'e (1/day)' sets E: 0.25\nColumn 'x0' sets x(0): 0.3\n" in done.out
    assert "letter case differs" in done.err
    assert pd.read_csv("fates.csv").catch.tolist() == [pytest.approx(0.25 * 0.75)]
    facts = json.loads(command("run stock.toml --points cells.xlsx --sheet 2024 --json").out)
    assert facts["headings"] == {"E": "e (1/day)", "x": "x0"}


def test_a_store_named_as_a_table_warns_and_is_made(command):
    assert "use --export FILE" in command("run stock.toml --vary E=0.5 --out res.csv").err
    assert Path("res.csv/zarr.json").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary E=1 --export cells.csv", "already exists"),
        ("--points cells.csv --export cells.csv --overwrite", "over or into cells.csv"),
        ("--vary E=1 --export map.zarr/fates.csv", "over or into map.zarr"),
        ("--vary E=1 --export fates.xlsx", "names no format"),
        ("--vary E=1 --export fates.csv --part 1/2", "whole scan"),
    ],
)
def test_a_bad_export_is_refused_before_the_scan(command, options, message):
    Path("cells.csv").write_text("E\n1\n")
    assert message in command(f"run stock.toml --out map.zarr {options}", status=2).err
    assert sorted(os.listdir()) == ["cells.csv", "stock.toml"]
    assert Path("cells.csv").read_text() == "E\n1\n"
