import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import scanner
from scanner.store.names import stored_names

awkward = st.sampled_from(
    ["K", "k", "k_", "growth", "Growth", "growth_", "aux", "_", "__x", "..", "zarr.json", ""]
)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(awkward | st.text(max_size=70), max_size=8))
def test_stored_names_are_distinct_folder_names_on_any_disk(wanted):
    names = stored_names(wanted, ["growth"])
    assert len({"growth", "aux", *(name.casefold() for name in names)}) == len(wanted) + 2
    for name in names:
        assert 0 < len(name.encode()) <= 255
        assert not name.startswith("__")
        assert not set(name) & set('./\\:*?"<>| \0')


def test_only_a_name_that_clashes_is_changed():
    assert stored_names(["K", "k", "k_", "lambda"], []) == ["K", "k__", "k_", "lambda"]


@pytest.mark.parametrize("layout", ["vary", "points"])
def test_clashing_names_stay_distinct_in_a_store(tmp_path, layout):
    # The equilibrium is the sum of the parameters, so a mixed-up name shows.
    names = ["K", "k", "growth", "period", "time", "species", "point"]
    model = scanner.Model(
        {"x": f"x*(1 - x/({' + '.join(names)}))"},
        dict.fromkeys(names, 1),
        {"x": 1},
        outputs={"Regime": "2*x", "stability": "3*x"},
    )
    cells = {layout: {name: [1, 1 + 2**bit] for bit, name in enumerate(names)}}
    ds = scanner.scan(model, store=tmp_path, **cells).load()

    total = sum(ds[name] for name in ["K", "k", "growth_", "period_", "time", "species_", "point_"])
    for found, factor in ((ds.density_mean.sel(species="x"), 1), (ds["Regime"], 2), (ds["stability_"], 3)):
        assert abs(found / total - factor).max() < 1e-6
    assert ds["growth_"].attrs["scanner_name"] == "growth"
    np.testing.assert_allclose(ds["stability"], -1, rtol=1e-5)

    folders = [path.name.lower() for path in tmp_path.iterdir()]
    assert len(set(folders)) == len(folders)
    xr.testing.assert_identical(ds, scanner.scan(model, **cells))
    xr.testing.assert_identical(ds, scanner.rescan(tmp_path))
