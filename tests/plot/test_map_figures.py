import io
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb

import scanner
from scanner import ScannerError
from scanner.codes import NOT_COMPUTED, Regime
from scanner.plot.maps import cells as map_cells
from scanner.plot.style import COLOURS, SURVIVOR_COLOURS
from tests.plot.made_maps import made_basins, made_map

QUARTERS = [[0, 1], [2, 4]]


def pixels_at(ax, x, y, reach=0):
    """The colours that the reader sees within `reach` pixels of a place."""
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]
    column, row = ax.transData.transform((x, y)).astype(int)
    patch = image[row - reach : row + reach + 1, column - reach : column + reach + 1]
    return {"#" + bytes(pixel).hex().upper() for pixel in patch.reshape(-1, 3)}


def legend_of(drawn):
    legend = drawn.legends[0] if drawn is drawn.figure else drawn.get_legend()
    return [text.get_text().replace("\n", " ") for text in legend.get_texts()]


@pytest.mark.parametrize("a", [[0, 1], [1, 0], [1, 1000]])
def test_each_cell_has_its_colour_at_its_place(a):
    ax = made_map(QUARTERS, {"a": a, "b": [3, 4]}, log="a" if 1000 in a else "").regimes.plot()
    for (i, j), regime in np.ndenumerate(QUARTERS):
        assert pixels_at(ax, a[i], 3 + j) == {COLOURS[regime]}
    assert ax.get_xscale() == ("log" if 1000 in a else "linear")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("meaning of a (a)", "meaning of b (b)")
    assert legend_of(ax) == ["extinction", "prey only", "disease-free", "coexistence"]


def test_unsorted_uneven_axes_on_the_users_axes_and_turned():
    _, mine = plt.subplots()
    ds = made_map([[0, 0], [1, 1], [2, 4]], {"a": [5, 0, 1], "b": [0, 1]})
    assert ds.regimes.plot(ax=mine, x="b") is mine
    assert [pixels_at(mine, 1, a) for a in (5, 0, 1)] == [{COLOURS[code]} for code in (0, 1, 4)]


def test_only_oscillating_cells_are_hatched():
    ax = made_map([[4, 4], [4, 4]], attractor=[[0, 1], [0, 2]]).regimes.plot()
    assert pixels_at(ax, 0, 0, 8) == {COLOURS[4]}
    assert pixels_at(ax, 0, 1, 8) > {COLOURS[4]}
    assert pixels_at(ax, 1, 1, 8) > {COLOURS[4]}
    assert legend_of(ax) == ["coexistence", "cycle", "chaos or torus"]


@pytest.mark.parametrize("side", [100, 4001])
@pytest.mark.parametrize("variable", [None, "attractor"])
def test_a_single_cell_without_a_verdict_shows_even_when_the_map_is_thinned(side, variable):
    regime = np.full((side, side // 4), 4, np.int8)
    places = {
        Regime.FAILED: (side - 1, 0),
        Regime.UNDECIDED: (side // 2 + 2, 11),
        NOT_COMPUTED: (7, side // 5),
    }
    for code, place in places.items():
        regime[place] = code
    ax = made_map(regime).chunk(a=997, b=499).regimes.plot(variable)
    for code, place in places.items():
        assert COLOURS[code] in pixels_at(ax, *place, reach=2)
    assert legend_of(ax)[-3:] == ["undecided", "failed", "not computed"]


@pytest.mark.parametrize("seed", range(6))
def test_thinning_keeps_the_flags_of_each_block_whatever_the_chunks(seed):
    rng = np.random.default_rng(seed)
    regime = rng.choice([4, 6, 7, -1], rng.integers(5, 40, 2), p=[0.94, 0.02, 0.02, 0.02]).astype(np.int8)
    steps = dict(zip("xy", rng.integers(2, 6, 2).tolist(), strict=True))
    layers = xr.Dataset({"regime": (("x", "y"), regime)}).chunk(x=rng.integers(3, 9), y=rng.integers(3, 9))
    for (i, j), flags in np.ndenumerate(map_cells._thinned(layers, steps)["flags"].values):
        block = regime[i * steps["x"] :, j * steps["y"] :][: steps["x"], : steps["y"]]
        assert flags == (6 in block) + 2 * (7 in block) + 4 * (-1 in block)


def test_facets_share_one_legend():
    regime = np.broadcast_to(np.array([[0, 1, 2], [3, 4, 7]]), (2, 2, 2, 3))
    figure = made_map(regime).regimes.plot(row="c", col="d")
    assert [ax.get_title() for ax in figure.axes] == [f"d = {d}, c = {c}" for c in (0, 1) for d in (0, 1, 2)]
    assert [pixels_at(ax, 0, 0) for ax in figure.axes] == [{COLOURS[code]} for code in (0, 1, 2, 3, 4, 7)]
    assert len(legend_of(figure)) == 6
    assert len(made_map(regime).isel(c=0).regimes.plot(col="d", col_wrap=2).axes) == 3


def test_one_axis_shows_densities_over_a_strip_of_regimes():
    density = np.arange(12.0).reshape(2, 2, 3)
    ds = made_map(QUARTERS, density_mean=density).sel(a=1)
    ax = ds.regimes.plot()
    assert ax.get_title() == "a = 1"
    assert [line.get_ydata().tolist() for line in ax.lines[-3:]] == density[1].T.tolist()
    assert pixels_at(ax, 1, 0.8 * ax.get_ylim()[0]) == {COLOURS[4]}
    assert pixels_at(ds[["regime"]].regimes.plot(), 0, 0.5) == {COLOURS[2]}


def test_points_keep_their_failures_when_sampled(monkeypatch):
    monkeypatch.setattr(map_cells, "MAX_POINTS", 20)
    regime = np.full(3000, 4)
    regime[1234] = Regime.FAILED
    ax = made_map(regime, {"a": np.arange(3000), "b": np.arange(3000) % 7}).chunk(point=700).regimes.plot()
    assert len(ax.collections[0].get_offsets()) <= 20
    assert COLOURS[Regime.FAILED] in pixels_at(ax, 1234, 1234 % 7, reach=1)


def test_points_in_facets_by_a_label():
    ds = made_map([0, 1, 4], {"a": [0, 1, 9], "b": [0, 1, 9]}).assign_coords(site=("point", ["n", "n", "s"]))
    north, south = ds.regimes.plot(col="site").axes
    assert pixels_at(north, 1, 1) == {COLOURS[1]}
    assert pixels_at(south, 9, 9) == {COLOURS[4]}
    assert pixels_at(south, 1, 1) == {"#FFFFFF"}


def test_basins():
    share = np.array([[1, 0.75], [0.25, 0]])
    ds = made_basins({"coexistence": share, "extinction": 1 - share}, "ab")
    ax = ds.regimes.plot()
    assert pixels_at(ax, 0, 0, 8) == {COLOURS[4]}
    assert pixels_at(ax, 1, 0, 8) > {COLOURS[0]}
    assert "depends on the start" in legend_of(ax)

    panels = ds.regimes.plot(col="regime").axes
    assert [panel.get_title() for panel in panels[:2]] == ["extinction", "coexistence"]
    np.testing.assert_array_equal(panels[1].images[0].get_array(), share.T)
    np.testing.assert_array_equal(ds.sel(regime="coexistence").regimes.plot().images[0].get_array(), share.T)

    stacked = ds.isel(a=0).regimes.plot()
    assert [pixels_at(stacked, 1, y) for y in (0.2, 0.3)] == [{COLOURS[0]}, {COLOURS[4]}]
    assert [bar.get_height() for bar in ds.isel(a=0, b=1).regimes.plot().patches] == [0.25, 0.75]


def test_without_roles_each_set_of_survivors_has_a_name_and_a_colour():
    ax = made_map([[5, 5], [5, 4]], roles={}, survivors=[[1, 4], [5, 7]]).regimes.plot()
    assert legend_of(ax) == ["S only", "P only", "S + P", "coexistence"]
    assert len(set.union(*(pixels_at(ax, x, y) for x, y in np.ndindex(2, 2)))) == 4


def test_contours_lie_at_their_levels_and_skip_unfinished_cells():
    regime = np.full((5, 5), 4)
    regime[:, 4] = NOT_COMPUTED
    ds = made_map(regime, catch=np.add.outer(np.arange(5.0), np.zeros(5)))
    vertices = ds.regimes.plot(contours="catch", levels=[2.5]).collections[-1].get_paths()[0].vertices
    np.testing.assert_allclose(vertices[:, 0], 2.5)
    assert vertices[:, 1].max() == pytest.approx(3)


def test_boundaries_come_from_the_stored_model_at_each_facets_value():
    model = scanner.Model({"x": "x*(a - c*b - x)"}, {"a": 1, "b": 1, "c": 1}, {"x": 0.5})
    ds = scanner.scan(model, {"a": np.linspace(0.1, 1, 4), "b": np.linspace(0.07, 1, 4), "c": [0.5, 2]})
    for ax, c in zip(ds.regimes.plot(col="c", boundaries=True).axes, (0.5, 2), strict=True):
        a, b = ax.lines[-1].get_data()
        np.testing.assert_allclose(a, c * b, atol=1e-6)
    ax = ds.sel(b=0.07, c=2).regimes.plot(boundaries=True)
    assert ax.lines[-1].get_xdata()[0] == pytest.approx(0.14)
    with pytest.raises(ScannerError, match="plane of a and c"):
        ds.isel(c=0).regimes.plot(boundaries=scanner.boundaries(model, {"a": (0.1, 1), "c": (0.5, 2)}))


def test_users_text_stays_text_in_every_format():
    text = "_$\\frac{$ <b>&\x1b[1m"
    ds = made_map([[[4], [4]], [[4], [4]]], catch=[[[0], [1]], [[2], [3]]])
    ds["a"].attrs["long_name"] = ds["catch"].attrs["long_name"] = text
    for options in ({"contours": "catch"}, {"variable": "catch", "col": "c"}):
        figure = ds.regimes.plot(title=text, **options).figure
        for ending, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
            with plt.rc_context({"svg.fonttype": "none"}):
                figure.savefig(content := io.BytesIO(), format=ending)
            assert content.getvalue().startswith(start)
        words = " ".join("".join(ElementTree.fromstring(content.getvalue()).itertext()).split())
        assert words.count("_$\\frac{$ <b>&\\x1b[1m") == 3


def test_axes_may_be_named_like_the_figures_own_layers():
    ds = made_map(QUARTERS, {"y": [0, 1], "value": [0, 1]}, flags=QUARTERS)
    assert pixels_at(ds.regimes.plot(contours="flags"), 1.3, 0) == {COLOURS[2]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "col='c'"),
        ({"col": "z"}, "not an axis"),
        ({"col": "c", "x": "c"}, "twice"),
        ({"col": "c", "row": "b"}, "81 panels"),
        ({"col": "c", "xscale": "log"}, "above zero"),
        ({"col": "c", "variable": "yeld"}, "no 'yeld'"),
        ({"col": "c", "variable": "growth"}, r"sel\(species='S'\)"),
    ],
)
def test_a_mistake_leaves_no_figure_open(options, message):
    with pytest.raises(ScannerError, match=message):
        made_map(np.zeros((2, 9, 9)), growth=np.zeros((2, 9, 9, 3))).regimes.plot(**options)
    assert not plt.get_fignums()


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protan": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deutan": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "tritan": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
}


def cielab(colour, vision):
    rgb = np.array(to_rgb(colour))
    seen = np.clip(np.dot(vision, np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)), 0, 1)
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(to_xyz @ seen / to_xyz.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_that_can_meet_differ_for_colour_blind_readers(vision):
    without_roles = {COLOURS[code] for code in (0, 4, 5, 6, 7, -1)} | set(SURVIVOR_COLOURS)
    for pair in [*combinations(COLOURS.values(), 2), *combinations(without_roles, 2)]:
        first, second = (cielab(colour, VISIONS[vision]) for colour in pair)
        assert np.linalg.norm(first - second) > 14, pair
