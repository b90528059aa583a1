"""Reasons for no verdict, and maps with tallies and signed states."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scanner
from scanner import Model, ScannerError
from scanner.cli.stores import describe
from scanner.codes import UNDECIDED_REASON_ADVICE, Failure, Regime, Undecided
from scanner.store.variables import scan_variables

MODEL = Model({"C": "N", "N": "N*(1 - N - P)", "P": "P*(N - y)", "y": "-y"}, {}, [0, 1, 1, 0], signed="y")
ATTRS = {variable.name: variable.attrs for variable in scan_variables(MODEL.states, {})}


def made(**variables):
    count = len(variables["regime"])
    return xr.Dataset(
        {
            name: (("a", "species")[: np.ndim(values)], np.array(values), ATTRS[name])
            for name, values in variables.items()
        },
        {"a": np.arange(float(count)), "species": list(MODEL.states)},
        {"model": json.dumps(MODEL.to_dict()), "scanner_version": scanner.__version__},
    )


@pytest.fixture
def unsettled():
    return made(
        regime=np.int8([6, 6, 6, 7, 4, -1]),
        undecided_reason=np.int8([Undecided.GROWING, Undecided.GROWING, Undecided.CHANGING, 0, 0, 1]),
        failure=np.int8([0, 0, 0, Failure.BLOW_UP, 0, -1]),
        unsettled_states=[0b0010, 0b0100, 0, 0b1000, 0, 0b1111],
    )


@pytest.fixture
def counted():
    density = [[np.inf, 1, 0, -2], [3, 1, 0, -1], [np.nan, 0.5, 0.5, -3]]
    return made(
        regime=np.int8([Regime.OTHER, Regime.OTHER, Regime.COEXISTENCE]),
        survivors=[0b1011, 0b1010, 0b1111],
        **dict.fromkeys(("density_mean", "density_min", "density_max"), density),
    )


def test_each_reason_has_its_count_states_and_advice(unsettled):
    summary = unsettled.regimes.summary()
    assert summary.undecided == {"changing": 1, "growing": 2}
    assert summary.unsettled_states == {"changing": [], "growing": ["N", "P"], "blow_up": ["y"]}
    assert re.search(r"2 cells undecided \(growing\): a state keeps growing.* concerns N, P\.", str(summary))
    assert re.search(r"1 cell failed \(blow_up\).* concerns y\.", str(summary))
    assert "t_max" not in str(summary)
    assert describe(unsettled)["undecided"] == summary.undecided
    assert unsettled.where(unsettled.a > 0).regimes.summary().unsettled_states["growing"] == ["P"]
    assert set(UNDECIDED_REASON_ADVICE) == set(Undecided) - {Undecided.NONE}


def test_a_map_without_reasons_gets_the_general_advice(unsettled):
    assert "3 cells undecided: there was no evidence" in str(unsettled[["regime"]].regimes.summary())


def test_a_tally_is_in_no_name_of_survivors(counted):
    assert counted.regimes.summary().regimes == {"coexistence": 1, "N + y": 2}
    assert counted.regimes.mask("N + y").values.tolist() == [True, True, False]


def test_one_floor_binds_only_densities(counted):
    assert counted.regimes.mask(floor=0.4).all()
    assert counted.regimes.mask(floor={"y": -2.5}).values.tolist() == [True, True, False]


def test_the_best_of_a_tally_without_bound_is_refused(counted):
    assert counted.regimes.best("y").a == 1
    assert counted.regimes.best("C", minimize=True).a == 1
    with pytest.raises(ScannerError, match="rate to the model's outputs"):
        counted.regimes.best("C")


def test_exports_keep_reasons_and_infinite_or_negative_densities(counted, unsettled, tmp_path):
    scanner.export(counted, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert (table.density_mean_C[0], table.density_mean_y[0]) == (np.inf, -2)
    scanner.export(counted, tmp_path / "a.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "a.nc").density_mean, counted.density_mean)
    scanner.export(unsettled, tmp_path / "b.csv")
    assert pd.read_csv(tmp_path / "b.csv").loc[0, ["undecided_reason", "unsettled_states"]].tolist() == [
        "growing",
        "N",
    ]


def test_figures_say_where_a_value_is_infinite(counted):
    for ax in (counted.regimes.plot(), counted.expand_dims(b=[1.0, 2.0]).regimes.plot("C")):
        assert "infinite" in [text.get_text() for text in ax.get_legend().get_texts()]
    plt.close("all")
