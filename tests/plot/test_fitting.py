"""Figures of seeded sizes, names and contents: nothing is cut off or overprinted."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import scanner
from scanner.plot.lettering import Lettering
from scanner.plot.look import Look
from scanner.plot.page.canvas import Shape
from scanner.plot.page.sheet import Sheet
from tests.plot.geometry import faults, share_of_width
from tests.plot.made_maps import made_curves, made_map, made_runs

COLUMN = 85 / 25.4
WORDS = [
    "rate",
    "of",
    "recruitment",
    "juvenile",
    "predators",
    "from",
    "the",
    "offshore",
    "(per",
    "day)",
    "half-saturation",
]
NAMES = ["β", "μ₁", "h_1", "K_max", "E", "carrying_capacity", "alpha2"]
SPANS = [(0, 1), (1e-5, 1.3e-5), (1000, 125000), (0.002, 0.0175), (2e-7, 3e3), (0.3, 4)]
LABELS = [f"{who} invades{where}" for who in ("the prey", "the disease", "P") for where in ("", " the cycle")]


def random_map(rng, *facets):
    names = rng.choice(NAMES, 2 + len(facets), replace=False).tolist()
    spans = [SPANS[i] for i in rng.integers(len(SPANS), size=len(names))]
    log = [name for name, span in zip(names, spans, strict=True) if span[0] and rng.random() < 0.5]
    axes = {
        name: (np.geomspace if name in log else np.linspace)(*span, size)
        for name, span, size in zip(names, spans, (12, 12, *facets), strict=True)
    }
    regime = np.sort(rng.integers(0, 8, (12, 12, *facets)), axis=0)
    ds = made_map(regime, axes, log=log, attractor=regime % 3, catch=regime * 10.0 ** rng.integers(-6, 7))
    for name in (*names, "catch"):
        ds[name].attrs["long_name"] = " ".join(rng.choice(WORDS, rng.integers(1, 9)))
    return ds, names


def assert_fits(drawn, least_share):
    panels = [ax for ax in drawn.figure.axes if ax.get_label() != "<colorbar>"]
    assert faults(drawn.figure) == []
    assert share_of_width(panels) > least_share


SIZES = {
    "width": lambda: {"width": 85},
    "two columns": lambda: {"width": 170, "height": 90},
    "figsize": lambda: {"figsize": (COLUMN, 2.8)},
    "own axes": lambda: {"ax": plt.subplots(figsize=(COLUMN, 2.8))[1]},
    "own layout": lambda: {"ax": plt.subplots(figsize=(COLUMN, 3), layout="constrained")[1]},
}


@pytest.mark.parametrize(("seed", "size"), list(enumerate(SIZES)))
def test_a_crowded_map_fits(seed, size):
    rng = np.random.default_rng(seed)
    ds, _ = random_map(rng)
    options = {"typeset": seed % 2 == 0, "names": seed % 3 == 0, "contours": "catch" if seed % 2 else None}
    assert_fits(ds.regimes.plot(boundaries=made_curves(ds, LABELS), **options, **SIZES[size]()), 0.6)


def test_a_colour_bar_leaves_a_column_its_width():
    ds, _ = random_map(np.random.default_rng(5))
    ax = ds.regimes.plot("catch", width=85, title="a title")
    assert_fits(ax, 0.65)
    assert ax.figure.get_figwidth() == pytest.approx(COLUMN)


def test_panels_fit_in_a_column_and_no_number_is_cut_in_two():
    ds, names = random_map(np.random.default_rng(6), 3, 2)
    ds = ds.rename({names[2]: "capacity_of_the_pond"}).assign_coords(
        capacity_of_the_pond=[0.125, 0.25, 1 / 3]
    )
    figure = ds.regimes.plot(col="capacity_of_the_pond", row=names[3], width=85)
    assert_fits(figure, 0.6)
    assert [ax.get_title() for ax in figure.axes[:3]] == ["0.125", "0.25", "0.3333"]
    assert "columns: capacity_of_the_pond" in figure.get_suptitle()


@pytest.mark.parametrize("grid", [{}, {"wspace": 0.25}])
def test_neighbouring_axes_of_the_users_keep_apart(grid):
    ds, _ = random_map(np.random.default_rng(7))
    figure, (left, right) = plt.subplots(1, 2, figsize=(2 * COLUMN, 3), gridspec_kw=grid)
    ds.regimes.plot(ax=left)
    scanner.plot_time_series(made_runs([0.1, 0.2]), ax=right)
    assert faults(figure) == []
    assert left.get_tightbbox().x1 < right.get_tightbbox().x0
    if not grid:
        figure.tight_layout()
        assert faults(figure) == []


@pytest.mark.parametrize("layout", ["constrained", None])
def test_equal_subplots_get_equal_letters_whichever_is_drawn_first(layout):
    ds = made_map([[0, 1], [2, 4]], catch=np.eye(2))
    figure, pair = plt.subplots(1, 2, figsize=(10, 4), layout=layout)
    for ax in pair:
        ds.regimes.plot("catch", ax=ax)
    assert [ax.xaxis.label.get_fontsize() for ax in pair] == [plt.rcParams["font.size"]] * 2
    assert faults(figure) == []


@pytest.mark.parametrize("place", ["right", "above", "lower left"])
def test_the_legend_goes_where_it_is_told(place):
    ax = made_map([[0, 1], [2, 4]]).regimes.plot(width=85, legend=place, title="a title")
    assert faults(ax.figure) == []
    (left, bottom), (right, top) = (
        ax.get_legend().get_window_extent().transformed(ax.transAxes.inverted()).get_points()
    )
    assert {"right": left > 1, "above": bottom > 1, "lower left": 0 < left < right < 0.6 and top < 0.5}[place]


@pytest.mark.parametrize("draw", [scanner.plot_time_series, scanner.plot_phase_portrait])
def test_trajectories_fit_in_a_column(draw):
    assert_fits(draw(made_runs([0.1, 0.2, 0.4]), width=85), 0.6)


@pytest.mark.parametrize("seed", range(5))
def test_wrapped_text_is_no_wider_than_its_room_and_keeps_its_symbol(seed):
    rng = np.random.default_rng(seed)
    lettering, room = Lettering(typeset=seed % 2 == 1), rng.uniform(50, 150)
    text = lettering.described("h_1", " ".join(rng.choice(WORDS, rng.integers(1, 30))))
    wrapped = lettering.wrapped(text, room, 8)
    assert lettering.width(wrapped, 8) <= room and wrapped.count("\n") < 3
    assert wrapped.split()[-1] == text.split()[-1]


def test_a_legend_as_wide_as_its_figure_is_whole_at_any_dpi(tmp_path):
    sheet = Sheet(Look.checked({}, None), Shape(7.5, 0.65, (60, 240)))
    names = ", ".join(f"I{k}" for k in range(60))
    sheet.finish([(plt.Line2D([], []), label) for label in ("stable", "unstable", names, "between states")])
    for dpi in (30, 70, 72, 100):
        scanner.save_figure(sheet.figure, tmp_path / "legend.png", dpi=dpi)
        pixels = np.array(Image.open(tmp_path / "legend.png").convert("L"))
        top = sheet.panels[0].get_legend().get_window_extent().y1 / sheet.figure.bbox.height
        assert (pixels[-int(0.9 * top * len(pixels)) :, [0, 1, -2, -1]] == 255).all()
