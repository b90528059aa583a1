import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scanner

RUN = "run stock.toml --vary E=0.1:1.5:8 --out map.zarr"


def write_model(equation, start, parameters):
    Path("own.toml").write_text(
        f'[equations]\nx = "{equation}"\n[initial]\nx = {start}\n[parameters]\n{parameters}\n'
    )


def test_run_stores_draws_reports_and_resumes(command):
    done = command(f"{RUN} --plot map.png --progress")
    assert re.search(r"extinction +37.50% +3\ncoexistence +62.50% +5\n", done.out)
    assert "100%" in done.err
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_allclose(xr.open_zarr("map.zarr").catch[:2], [0.1 * 0.9, 0.3 * 0.7], rtol=1e-4)
    assert "nothing was left to compute" in command(RUN).out
    assert "overwrite" in command(f"{RUN} --set r=2", status=2).err
    assert re.search("coexistence +100.00%", command(f"{RUN} --set r=2 --overwrite").out)


def test_every_option_reaches_the_store(command):
    command(
        "run stock.toml --vary E=0.01:1:3:log --vary r=2,3 --set x=0.25 --keep catch,period --workers 1 "
        "--role prey=x --dt 0.05 --rtol 1e-4 --t-max 5e3 --extinct-below 1e-9 -o map.zarr"
    )
    ds = xr.open_zarr("map.zarr")
    np.testing.assert_allclose(ds.E, [0.01, 0.1, 1])
    assert json.loads(ds.attrs["model"])["roles"] == {"prey": ["x"]}
    facts = json.loads(command("info map.zarr --json").out)
    assert facts["settings"] == {"dt": 0.05, "rtol": 1e-4, "t_max": 5e3, "extinct_below": 1e-9}
    assert facts["initial"] == {"x": 0.25}
    assert set(facts["variables"]) == {"regime", "catch", "period"}
    assert "E: 3 values from 0.01 to 1, log-spaced" in command("info map.zarr").out


def test_points_carry_their_labels_to_the_export(command):
    Path("cells.csv").write_text("site;E\nnorth;0,5\nsouth;1,5\n")
    command("run stock.toml --points cells.csv --out cells.zarr --plot cells.svg")
    assert "overwrite" in command("export cells.zarr", status=2).err
    command("export cells.zarr fates.csv")
    table = pd.read_csv("fates.csv")
    assert dict(zip(table.site, table.regime, strict=True)) == {"north": "coexistence", "south": "extinction"}


def test_an_ambiguous_table_can_be_explained(command):
    Path("cells.txt").write_bytes("E\thőfok\n0,125\t7.5\n1,125\t2.5\n".encode("cp1250"))
    options = "--encoding cp1250 --label hőfok --decimal , --delimiter tab"
    command(f"run stock.toml --points cells.txt {options} -o c.zarr")
    ds = scanner.open_scan("c.zarr")
    assert ds["E"].values.tolist() == [0.125, 1.125]
    assert ds["hőfok"].values.tolist() == ["7.5", "2.5"]


def test_a_part_of_a_large_scan_leaves_the_summary_to_info(command):
    done = command(
        "run stock.toml --vary E=0.1:0.5:4000 --vary r=1:2:4000 --keep regime -o map.zarr --part 1/200"
    )
    assert "This part is done" in done.out
    assert "not_computed" not in done.out


def test_a_part_is_reported_and_drawn_and_rescan_finishes_it(command):
    done = command(
        "run stock.toml --vary E=0.1:0.5:600 --vary r=1:2:600 --keep regime --out map.zarr --part 1/2"
    )
    computed = int((xr.open_zarr("map.zarr").regime >= 0).sum())
    assert 0 < computed < 360_000
    assert f"{computed:,} of 360,000 cells are done" in done.out
    command("plot map.zarr part.svg --dpi 50")
    assert "not computed" in Path("part.svg").read_text()
    assert f"computed {360_000 - computed:,} cells" in command("rescan map.zarr").out


def test_rescan_needs_no_model_file_and_takes_a_window(command):
    command(RUN)
    os.remove("stock.toml")
    command("rescan map.zarr --window E=0.5:1.5:3 --set r=2 --out fine.zarr")
    np.testing.assert_allclose(xr.open_zarr("fine.zarr").catch, [0.375, 0.5, 0.375], rtol=1e-4)


@pytest.mark.parametrize(
    ("equation", "options", "report"),
    [
        ("a*x^2", "", r"2 cells failed \(blow_up\): a density grows without bound"),
        ("a*x*(1 - x)", "--dt 2.9", r"failed \(step_error\).*lower dt"),
        ("a*x*(1 - x)", "--t-max 0.01", "2 cells undecided.*raise t_max"),
        ("x*(1 - x) - a", "", "x was driven through zero in 2 cells"),
        ("x*(1 - x) - a", "--keep regime", "drove x through zero"),
    ],
)
def test_the_summary_explains_trouble(command, equation, options, report):
    write_model(equation, 0.5, "a = 1")
    done = command(f"run own.toml --vary a=1,1.01 {options}")
    assert re.search(report, done.out + done.err)


def test_plot_fits_any_number_of_axes(command):
    axes = "--vary h1=0.1,0.4 --vary m=0.1,0.9 --vary c=0.4:0.6:9 --vary d=0.1,0.2 --vary r=0.45,0.5,0.55"
    command(f"run melese2020 {axes} --out map.zarr")
    notes = command("plot map.zarr --dpi 30").err
    assert "slice at r=0.5" in notes
    assert "6 of the 9 values of c" in notes
    assert Path("map.png").exists()
    command(
        "plot map.zarr --out cut.svg --at c=0.51,d=0.1 --at species=p --col r -x m --variable density_max"
    )
    assert "c = 0.5, d = 0.1" in Path("cut.svg").read_text()


def test_models_lists_describes_and_prints_a_file_that_loads(command):
    assert all(name in command("models").out for name in scanner.builtin_models())
    assert "Standard map: h1=0:0.55:512 m=0:0.99:512 with alpha=0.3" in command("models melese2020").out
    Path("copy.toml").write_text(command("models kang2022 --toml").out, encoding="utf-8")
    assert scanner.load_model("copy.toml") == scanner.load_model("kang2022")


def test_equilibria(command):
    empty, stocked = json.loads(command("equilibria stock.toml --set E=0.25 --json").out)["equilibria"]
    assert empty["invasion_rate"] == {"x": pytest.approx(0.75)}
    assert stocked["invasion_rate"] == {"x": None}
    assert stocked["eigenvalues"] == [{"real": pytest.approx(-0.75), "imag": 0}]
    assert re.search(r"coexistence +0.75 +stable", command("equilibria stock.toml --set E=0.25").out)


def test_thresholds(command):
    table = command("thresholds melese2020 h1=0:0.45").out
    assert re.search(r"0.0140625 +transcritical.*\n(.*\n)*0.3073770492 +transcritical", table)
    (found,) = json.loads(command("thresholds stock.toml E=0:3 --set r=2 --json --plot d.pdf").out)[
        "thresholds"
    ]
    assert (found["kind"], found["value"]) == ("transcritical", pytest.approx(2))
    assert Path("d.pdf").read_bytes().startswith(b"%PDF")
    assert "No threshold" in command("thresholds stock.toml E=0:0.5").out


def test_basins(command):
    write_model("x*(x - a)*(1 - x)", 0.5, "a = 0.25")  # starts under a are lost
    assert re.search(r"25.0% \+/- 2.7% +75.0%", command("basins own.toml").out)
    line = "basins own.toml --vary a=0.25,0.5 --box x=0:2 --samples 64 --out b.zarr --plot b.png --json"
    cells = json.loads(command(line).out)["basins"]
    assert [(cell["at"], cell["fraction"]["extinction"]) for cell in cells] == [
        ({"a": 0.25}, 0.125),
        ({"a": 0.5}, 0.25),
    ]
    assert "depends on the start in 2 of 2 cells" in command("info b.zarr").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary e=0:1:5", "Did you mean 'E'"),
        ("--vary E=0:1", "LO:HI:N"),
        ("--vary E=0:1:0", "empty"),
        ("--vary E=1:1:5", "empty"),
        ("--vary E=0:inf:5", "not a finite"),
        ("--vary E=0:1:0.1", "not a step"),
        ("--vary E=0:1:5:log", "above zero"),
        ("--vary E=0:1:5 --vary E=0:2:5", "twice"),
        ("--vary E=0:1:1e8 --vary r=0:1:1e8", "limit"),
        ("--vary E=0:1:1e30", "limit"),
        ("--vary E=1 --set r=0,5", "decimals with a point"),
        ("--vary E=1 --set r", "'='"),
        ("--vary E=1 --start x=-1", "negative"),
        ("--vary E=1 --start x=1 --set x=2", "both"),
        ("--vary E=1 --points cells.csv", "not both"),
        ("--points missing.csv", "missing.csv"),
        ("--vary E=1 --keep cach", "Did you mean 'catch'"),
        ("--vary E=1 --role pray=x", "'prey'"),
        ("--vary E=1 --part 0/4", "counted from 1"),
        ("--vary E=1 --workers 0", "workers"),
        ("--vary E=1 --workers many", "--workers"),
        ("--vary E=1 --dt nan", "dt"),
        ("--vary E=1 --plot map.gif", ".png, .svg or .pdf"),
        ("--vary E=1 --plot nowhere/map.png", "no folder"),
        ("--vary E=1 --plot map.zarr/map.png", "in the store"),
        ("--vary E=1 --ovewrite", "--ovewrite"),
        ("", "no standard map"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(command, options, message):
    assert message in command(f"run stock.toml --out map.zarr {options}", status=2).err
    assert os.listdir() == ["stock.toml"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run melese2002", "Did you mean 'melese2020'"),
        ("info nothing.zarr", "no store"),
        ("plot stock.toml", "stock.toml"),
        ("export nothing.zarr out.csv", "no store"),
        ("models --toml", "Name a model"),
        ("thresholds stock.toml E=0:1:5", "LO:HI"),
        ("basins stock.toml --box y=0:1", "not a state"),
    ],
)
def test_mistakes_in_the_other_commands(command, line, message):
    assert message in command(line, status=2).err
    assert os.listdir() == ["stock.toml"]


def test_info_refuses_a_store_that_is_not_a_map(command):
    scanner.integrate("stock.toml", times=[1]).to_zarr("paths.zarr", consolidated=False)
    assert "holds no `regime`" in command("info paths.zarr", status=2).err


def test_users_text_cannot_act_on_the_terminal(command):
    Path("own.toml").write_text('title = "a \\u001b[31mred\\u202e stock"\n' + Path("stock.toml").read_text())
    command("run own.toml --vary E=0.5 --out map.zarr")
    shown = [command("models own.toml"), command("info map.zarr"), command("info '\x1b[31mred'", status=2)]
    for done in shown:
        assert "[31mred" in done.out + done.err
        assert not set(done.out + done.err) & {"\x1b", "\u202e"}
