"""`best` and `boundaries`, on a stock of 1 - E/r whose catch E*(1 - E/r) peaks at E = r/2."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr


def test_best(command):
    command("run stock.toml --vary E=0.05:1.25:25 --vary x=0.2,0.9 --out map.zarr")
    done = command("best map.zarr")
    assert "The largest catch is 0.25, at:\n  E          0.5\n" in done.out
    assert "2 cells tie for the best, with x from 0.2 to 0.9" in done.err
    assert "end of the scanned range" not in done.out
    for options, effort in (
        ("--floor 0.69", 0.3),
        ("--floor x=0.79 --keep x", 0.2),
        ("--margin E=0.72", 0.25),
    ):
        facts = json.loads(command(f"best map.zarr catch {options} --json").out)
        assert facts["at"]["E"] == pytest.approx(effort)
        assert facts["density_mean"] == {"x": pytest.approx(1 - facts["at"]["E"])}
    assert "end of the scanned range of E" in command("best map.zarr x").out
    assert "No cell meets" in command("best map.zarr --regime extinction --keep x", status=2).err


def test_boundaries_of_a_model_and_of_a_store(command):
    line = "boundaries stock.toml E=0:2 r=0.5:1.5"
    (curve,) = json.loads(command(f"{line} --json").out)["curves"]
    assert (curve["label"], curve["stable"]) == ("x invades", True)
    np.testing.assert_allclose(curve["vertices"]["E"], curve["vertices"]["r"], rtol=1e-6)
    assert len(command(line).out.splitlines()) == 4 + len(curve["vertices"]["E"])

    command("run stock.toml --vary E=0:2:3 --vary r=0.5,1.5 --out map.zarr")
    command("boundaries map.zarr --export curves.csv")
    table = pd.read_csv("curves.csv")
    np.testing.assert_allclose(table.E, curve["vertices"]["E"])
    assert set(zip(table.curve, table.kind, table.stable, strict=True)) == {(1, "transcritical", True)}
    command(f"{line} -o curves.nc")
    np.testing.assert_allclose(xr.load_dataset("curves.nc").r, table.r)
    assert "its own model" in command("boundaries map.zarr --set x=1", status=2).err


def test_boundaries_where_there_are_none(command):
    assert "No boundary" in command("boundaries stock.toml E=0:0.1 r=1:2 --export none.csv").out
    assert pd.read_csv("none.csv").empty
    assert "two ranges" in command("boundaries stock.toml E=0:1", status=2).err
