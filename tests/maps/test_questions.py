import json

import dask
import numpy as np
import pytest
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.maps import view as map_view
from tests.plot.made_maps import made_basins, made_map

#      extinct, prey, disease-free x3, coexistence x2, predator-free, undecided, failed, not computed
LINE = [0, 1, 2, 2, 2, 4, 4, 3, 6, 7, -1]


def cells(mask):
    return np.flatnonzero(mask).tolist()


def forbid_computing(*_, **__):
    raise AssertionError("the map was read")


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({}, [0, 1, 2, 3, 4, 5, 6, 7]),
        ({"regime": "coexistence"}, [5, 6]),
        ({"regime": ["Disease-free", "prey only"]}, [1, 2, 3, 4]),
        ({"regime": "not_computed"}, [10]),
        ({"keep": "predator"}, [2, 3, 4, 5, 6]),
        ({"keep": "P", "lose": "infected"}, [2, 3, 4]),
        ({"lose": "predator"}, [0, 1, 7]),
        ({"keep": "predator", "margin": 2}, [3, 4, 5]),
        ({"keep": "predator", "margin": {"a": 2.5}}, [4]),
        ({"keep": "predator", "margin": 3, "collapse": "extinction"}, [3, 4, 5]),
        ({"margin": 2}, [2, 3, 4, 5, 6]),
    ],
)
@pytest.mark.parametrize("kept", [["regime"], ["regime", "survivors"]])
def test_conditions(conditions, expected, kept):
    assert cells(made_map(LINE)[kept].regimes.mask(**conditions)) == expected


def test_a_floor_binds_the_survivors_and_a_named_floor_binds_its_state():
    troughs = [[0.5, 0, 0.2], [0.5, 0, 0.01], [0.5, 0.3, 0.2], [np.nan] * 3]
    regimes = made_map([2, 2, 4, 6], density_min=troughs).regimes
    assert cells(regimes.mask(floor=0.1)) == [0, 2]
    assert cells(regimes.mask(floor={"I": 0.1})) == [2]


def test_where_masks_drops_and_can_be_asked_again():
    ds = made_map([[4, 4, 1], [4, 2, 1], [0, 0, 0]], attractor=[[1, 0, 0], [0, 1, 0], [0, 0, 0]])
    masked = ds.regimes.where("coexistence", "disease_free", attractor="cycle")
    assert cells(masked.regime.notnull()) == [0, 4]
    assert masked.regimes.shares().sel(regime="coexistence") == 0.5
    assert masked.regimes.summary().regimes == {"disease_free": 1, "coexistence": 1}
    assert ds.regimes.where("coexistence", drop=True).regime.shape == (2, 2)


def test_shares_count_every_cell_and_follow_a_slice():
    ds = made_map([[4, 4, 1, -1], [4, 7, 1, -1]])
    shares = ds.regimes.shares().to_series()
    assert shares[shares > 0].to_dict() == {
        "prey_only": 2 / 8,
        "coexistence": 3 / 8,
        "failed": 1 / 8,
        "not_computed": 2 / 8,
    }
    assert ds.regimes.shares("b").sel(regime="coexistence").values.tolist() == [0.5, 0.25]
    assert ds.isel(a=0, b=0).regimes.shares().sel(regime="coexistence") == 1


def test_shares_of_basins_are_mean_fractions():
    ds = made_basins({"extinction": [0.25, 0.75], "coexistence": [0.75, 0.25]}, ["a"])
    assert ds.regimes.shares().sel(regime="extinction") == 0.5
    with pytest.raises(ScannerError, match="fraction"):
        ds.regimes.where("extinction")


def test_questions_stay_lazy():
    ds = made_map(np.full((8, 8), 4), density_min=np.ones((8, 8, 3))).chunk(a=3, b=3)
    with dask.config.set(scheduler=forbid_computing):
        answers = [
            ds.regimes.shares(),
            ds.regimes.distance(),
            ds.regimes.where(keep="P", floor=0.1, margin=1)["density_min"],
        ]
    assert all(answer.chunks for answer in answers)


@pytest.mark.parametrize("chunks", [None, 2])
def test_best(chunks):
    ds = made_map(LINE, harvest=[9, 8, 3, 4, 5, 6, 6, 7, 99, np.nan, 99])
    regimes = (ds.chunk(a=chunks) if chunks else ds).regimes
    assert regimes.best("harvest").a == 0
    with pytest.warns(UserWarning, match="2 cells tie for the best, with a from 5 to 6"):
        assert regimes.best("harvest", keep="predator").a == 5
    assert regimes.best("harvest", keep="predator", lose="infected", margin=2).harvest == 4
    assert regimes.best("harvest", "disease_free", minimize=True).a == 2
    with pytest.raises(ScannerError, match="No cell meets"):
        regimes.best("harvest", "coexistence", margin=5)


@pytest.mark.filterwarnings("ignore:.*tie for the best")
@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.parametrize(("attractor", "ties", "last"), [(0, 1, 2), (1, 2, 3)])
def test_cells_tie_within_the_error_of_their_attractor(chunks, attractor, ties, last):
    harvest = [[1, 1, 1, 1, 1], [0.5, 2 - 1e-9, 2, 2 - 1e-5, 1.99], [2, 1, 1, 1, 1]]
    ds = made_map([[4] * 5, [4] * 5, [0] * 5], harvest=harvest, attractor=np.full((3, 5), attractor))
    regimes = (ds.chunk(a=chunks, b=chunks) if chunks else ds).regimes
    cell = regimes.best("harvest", "coexistence")
    assert (cell.b, cell.attrs["ties"], json.loads(cell.attrs["tie_ranges"])) == (2, ties, {"b": [1, last]})
    assert regimes.best("harvest", minimize=True).attrs["ties"] == 0
    assert regimes.best("b").attrs["ties"] == 2
    assert "ties" not in ds.attrs


def test_greek_names_may_be_written_out():
    regimes = made_map([4, 4, 0], {"β": [1, 2, 3]}, **{"μ": [5.0, 6, 7]}).regimes
    assert regimes.best("mu", margin={"beta": 2})["β"] == 1
    assert regimes.shares("beta").sel(regime="extinction") == pytest.approx(1 / 3)


def test_streaming_in_many_batches_visits_each_cell_once(monkeypatch):
    monkeypatch.setattr(map_view, "_BATCH_BLOCKS", 3)
    rng = np.random.default_rng(0)
    regime, harvest = rng.choice([0, 4], (11, 7)), rng.random((11, 7))
    regimes = made_map(regime, harvest=harvest).chunk(a=2, b=3).regimes
    assert regimes.summary().regimes == {
        "extinction": (regime == 0).sum(),
        "coexistence": (regime == 4).sum(),
    }
    assert regimes.best("harvest", "coexistence").harvest == harvest[regime == 4].max()


def test_summary_gives_reasons_advice_and_progress():
    ds = made_map(LINE, failure=[0] * 9 + [1, 2], hit_zero=[0b101, 0b100] + [0] * 8 + [0b010])
    summary = ds.chunk(a=4).regimes.summary()
    assert (summary.cells, summary.done) == (11, 10)
    assert summary.failures == {"step_error": 1}
    assert summary.hit_zero == {"S": 1, "P": 2}
    for words in ("10 of 11 cells", "raise t_max", "lower dt", "P was driven through zero in 2 cells"):
        assert words in str(summary)


def test_without_roles_cells_are_named_by_who_survives():
    ds = made_map([0, 5, 5, 5, 4], roles={}, survivors=[0, 0b001, 0b101, 0b101, 0b111]).sel(species="I")
    assert ds.regimes.summary().regimes == {"extinction": 1, "coexistence": 1, "S + P": 2, "S only": 1}
    assert cells(ds.regimes.mask("S + P")) == [2, 3]
    assert ds.regimes.distance().values.tolist() == [1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: r.where("coexistance"), "Did you mean 'coexistence'"),
        (lambda r: r.where(keep="predater"), "Did you mean 'predator'"),
        (lambda r: r.where(margn=1), "Did you mean 'margin'"),
        (lambda r: r.mask(margin=-1), "above zero"),
        (lambda r: r.mask(floor=0.1), "no 'density_min'"),
        (lambda r: r.mask(collapse="extinction"), "give `margin`"),
        (lambda r: r.best("yield"), "no 'yield'"),
        (lambda r: r.distance(along="z"), "no axis 'z'"),
        (lambda r: r.shares("z"), "no axis 'z'"),
        (lambda _: xr.Dataset().regimes.shares(), "no `regime`"),
    ],
)
def test_mistakes(ask, message):
    with pytest.raises(ScannerError, match=message):
        ask(made_map(LINE).regimes)


def nearest_by_brute_force(ds, places, is_target):
    regime = ds.regime.values.ravel()
    gaps = np.linalg.norm(places[:, None] - places[None], axis=-1)
    nearest = np.where(is_target(regime[:, None], regime[None]), gaps, np.inf).min(axis=1)
    return np.where((regime >= 0) & (regime < 6), nearest, np.nan).reshape(ds.regime.shape)


@pytest.mark.parametrize("seed", range(24))
def test_distance_on_uneven_unsorted_and_log_axes_in_any_chunks(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, (60, 24, 9)[seed % 3], size=seed % 3 + 1)
    axes = {name: rng.uniform(0.1, 5, size) for name, size in zip("abc", shape, strict=False)}
    if seed % 4:
        axes = {name: np.sort(values)[:: rng.choice([1, -1])] for name, values in axes.items()}
    ds = made_map(rng.choice([4, 0, 2, 6, -1], shape, p=[0.9, 0.04, 0.04, 0.01, 0.01]), axes, log="b")
    units = dict(zip(axes, rng.uniform(0.5, 2, 3), strict=False))
    lines = [(np.log10(values) if name == "b" else values) / units[name] for name, values in axes.items()]
    places = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(axes))
    lazy = ds.chunk({name: rng.integers(2, 9) for name in axes})

    other = nearest_by_brute_force(ds, places, np.not_equal)
    np.testing.assert_allclose(lazy.regimes.distance(along=units), other)
    near = lazy.regimes.distance(along=units, limit=0.4)
    np.testing.assert_allclose(near, np.where(other > 0.4, np.inf, other))
    extinct = nearest_by_brute_force(ds, places, lambda _, there: np.isin(there, [0, 6, -1]))
    np.testing.assert_allclose(ds.regimes.distance("extinction", along=units), extinct)


def test_distance_along_one_axis_holds_the_others_fixed():
    regime = np.array([[4, 4, 0], [4, 4, 4]])
    expected = [[2, 1, 1], [np.inf] * 3]
    np.testing.assert_array_equal(made_map(regime).regimes.distance(along="b"), expected)
    points = made_map(regime.ravel(), {"a": [0, 0, 0, 1, 1, 1], "b": [0, 1, 2] * 2})
    np.testing.assert_array_equal(points.regimes.distance(along="b"), np.ravel(expected))
    np.testing.assert_allclose(points.chunk(point=2).regimes.distance(), [2, 1, 1, 5**0.5, 2**0.5, 1])


def test_the_best_harvest_of_a_stored_logistic_stock_is_the_maximum_sustainable_yield(tmp_path):
    # The yield E*(1 - E) peaks at E = 1/2, the stock is 1 - E, and it collapses at E = 1.
    model = scanner.Model({"x": "x*(1 - x) - E*x"}, {"E": 0.1}, {"x": 0.5}, outputs={"catch": "E*x"})
    ds = scanner.scan(model, {"E": np.linspace(0.02, 1.22, 31)}, store=tmp_path / "stock.zarr")
    assert float(ds.regimes.best("catch").catch) == pytest.approx(0.25, rel=1e-4)
    assert float(ds.regimes.best("catch", floor=0.69).E) == pytest.approx(0.3)
    assert float(ds.regimes.best("catch", margin=0.6).E) == pytest.approx(0.42)
