"""Names, colours, greys, symbols and marks."""

import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from PIL import Image

import scanner
from scanner import ScannerError
from scanner.plot.lettering import Lettering, distinct_numbers
from scanner.plot.look import Look
from scanner.plot.style import COLOURS, INK, LABELS, Palette
from tests.plot.made_maps import ROLES, made_curves, made_map, made_runs
from tests.plot.test_map_figures import legend_of, pixels_at

# Coexistence has a wide band, the disease-free a narrow one, and extinction one too narrow for its name.
BANDS = np.repeat([0, 2, 4], [1, 4, 35])[:, None] * np.ones(10, int)


def test_a_name_lies_wholly_in_its_region_or_stays_in_the_legend():
    ds = made_map(BANDS)
    ax = ds.regimes.plot(width=85, names=True, boundaries=made_curves(ds, ["the prey invades"]))
    assert legend_of(ax) == ["extinction", "the prey invades"]
    ax.figure.canvas.draw()
    boxes = {
        text.get_text(): text.get_window_extent().transformed(ax.transData.inverted()) for text in ax.texts
    }
    assert 0.5 < boxes["disease-free"].x0 < boxes["disease-free"].x1 < 4.5 < boxes["coexistence"].x0
    assert not any(ax.lines[0].get_path().intersects_bbox(box, filled=False) for box in boxes.values())


def test_own_names_and_colours():
    ax = made_map(BANDS).regimes.plot(names={"coexistence": "IV"}, colors={"disease_free": "navy"})
    assert legend_of(ax) == ["extinction", "IV: coexistence"]
    inks = {text.get_text().replace("\n", ""): text.get_color() for text in ax.texts}
    assert inks == {"IV": INK, "disease-free": "white"}
    assert pixels_at(ax, 2, 0) == {"#000080"}


def test_a_grey_figure_has_no_colour_and_its_fills_differ():
    regime = np.arange(9).reshape(3, 3) - 1
    ds = made_map(regime, attractor=regime % 3)
    figure = ds.regimes.plot(grey=True, boundaries=made_curves(ds, ["P invades"]), width=85).figure
    figure.canvas.draw()
    assert np.ptp(np.asarray(figure.canvas.buffer_rgba())[..., :3], axis=-1).max() == 0
    palette = Palette(Look(grey=True), "SIP", ROLES)
    with_roles = {palette.regime(code) for code in LABELS}
    without = {palette.regime(code) for code in (0, 4, 5)} | {palette.survivors("", n) for n in range(6)}
    assert len(with_roles) == len(without) == 9
    for (one, pattern), (other, its_pattern) in (*combinations(with_roles, 2), *combinations(without, 2)):
        assert pattern != its_pattern or abs(to_rgb(one)[0] - to_rgb(other)[0]) > 0.1


def test_the_legend_leaves_out_what_cannot_be_seen():
    regime = np.full((1200, 100), 4)
    regime[0] = 1  # under the frame
    attractor = 0 * regime
    attractor[600, 1] = 2
    ds = made_map(regime, attractor=attractor)
    curves = made_curves(ds, ["P invades", "I invades"])
    curves["a"][1] += 5000
    assert legend_of(ds.regimes.plot(boundaries=curves, width=85)) == ["coexistence", "P invades"]


def test_a_cycle_is_outlined_along_its_cells():
    ax = made_map(np.full((3, 3), 4), attractor=np.outer([0, 1, 0], [0, 1, 1])).regimes.plot()
    (outline,) = (patch for patch in ax.patches if patch.get_linewidth())
    strokes = {tuple(map(tuple, pair)) for pair in outline.get_path().vertices.reshape(-1, 2, 2)}
    assert strokes == {((0.5, 0.5), (1.5, 0.5)), ((0.5, 0.5), (0.5, 2.5)), ((1.5, 0.5), (1.5, 2.5))}


def pen(line):
    return line.get_marker(), line.get_fillstyle(), to_hex(line.get_mfc()), str(line._unscaled_dash_pattern)


def test_nine_curves_differ_and_each_keeps_its_mark_in_another_figure():
    labels = [f"{who} invades{where}" for who in "SIP" for where in ("", " the cycle")]
    labels += ["cycles begin", "I and P invade", "two equilibria cross"]
    ds = made_map(np.full((9, 9), 4))
    ax = ds.regimes.plot(boundaries=made_curves(ds, labels), width=85)
    pens = dict(zip(legend_of(ax)[1:], map(pen, ax.get_legend().get_lines()), strict=True))
    assert len(set(pens.values())) == 9
    marks = np.concatenate([line.get_xydata() for line in ax.lines if line.get_linestyle() == "None"])
    places = ax.transData.transform(marks) * 72 / ax.figure.dpi
    assert len(marks) >= 9 and min(np.hypot(*(a - b)) for a, b in combinations(places, 2)) > 6
    alone = ds.regimes.plot(boundaries=made_curves(ds, ["the predator invades"]))
    assert pen(alone.get_legend().get_lines()[0]) == pens["P invades"]


def test_a_species_has_one_colour_in_every_kind_of_figure():
    line = made_map([4, 4], density_mean=np.ones((2, 3))).sel(species=["P"]).regimes.plot().lines[-1]
    series = scanner.plot_time_series(made_runs([0.1]), species=["P", "S"])
    mark = Palette(Look(), "SIP", ROLES).threshold("transcritical", "the predator invades")
    assert line.get_color() == series.lines[0].get_color() == mark["mfc"] != series.lines[1].get_color()


@pytest.mark.parametrize(
    ("name", "typeset"),
    [
        ("β", "$β$"),
        ("μ₁", "$μ_{1}$"),
        ("\N{MICRO SIGN}", "$μ$"),
        ("h_1", "$h_{1}$"),
        ("h12", r"$h_{\mathrm{12}}$"),
        ("theta2", "$θ_{2}$"),
        ("Lambda", "$Λ$"),
        ("K_max", r"$K_{\mathrm{max}}$"),
        ("a_i_beta", "$a_{i,β}$"),
        ("pike", "pike"),
        ("birth_rate", "birth_rate"),
        ("_x", "_x"),
    ],
)
def test_symbols(name, typeset):
    assert (Lettering(typeset=True).symbol(name), Lettering().symbol(name)) == (typeset, name)


def test_typesetting_keeps_a_formula_and_shows_any_other_dollar_as_it_is():
    words = Lettering(typeset=True).words
    assert words(r"$R_0$ in $") == r"$R_0$ in \$"
    assert words(r"$\frac{$") == r"\$\frac{\$"


def test_numbers_get_the_digits_that_tell_them_apart():
    assert distinct_numbers([1 / 3, 25000.0]) == ["0.3333", "25000"]
    assert distinct_numbers([1.00001, 1.00002]) == ["1.00001", "1.00002"]


def test_files_have_the_width_asked_for_and_nothing_transparent(tmp_path, caplog):
    density = np.arange(6.0).reshape(2, 3)
    ds = made_map([2, 4], density_mean=density, density_min=density - 1, density_max=density + 1)
    ax = ds.regimes.plot(width=85, legend="upper left")
    scanner.save_figure(ax, tmp_path / "map.eps", dpi=50)
    assert "transparency" not in caplog.text
    box = re.search(rb"HiResBoundingBox: (\S+) \S+ (\S+)", (tmp_path / "map.eps").read_bytes())
    assert float(box[2]) - float(box[1]) == pytest.approx(85 / 25.4 * 72, abs=0.1)
    scanner.save_figure(ax.figure, tmp_path / "map.TIF", dpi=254)
    with Image.open(tmp_path / "map.TIF") as picture:
        assert (picture.mode, picture.info["compression"], picture.info["dpi"]) == (
            "RGB",
            "tiff_lzw",
            (254, 254),
        )
        assert picture.width == pytest.approx(850, abs=1)
        assert (np.asarray(picture) == np.round(255 * np.array(to_rgb(COLOURS[4])))).all(axis=-1).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 3.35}, "in mm"),
        ({"figsize": (85, 70)}, "in inches"),
        ({"width": 85, "figsize": (3, 3)}, "not both"),
        ({"legend": "bottom"}, "below"),
        ({"colors": {"coexistance": "red"}}, "Did you mean 'coexistence'"),
        ({"colors": {"S": "reddish"}}, "no colour"),
        ({"names": {"S + Q": "I"}}, "no regime"),
        ({"gray": True}, "Did you mean 'grey'"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(ScannerError, match=message):
        made_map(BANDS).regimes.plot(**options)


@pytest.mark.parametrize("variable", [None, "catch"])
def test_cells_that_are_left_out_are_white_and_not_transparent(variable):
    ax = made_map([[0, 4], [4, 4]], catch=np.eye(2)).regimes.where("coexistence").regimes.plot(variable)
    (image,) = ax.images
    assert image.to_rgba(image.get_array(), bytes=True)[0, 0].tolist() == [255] * 4
