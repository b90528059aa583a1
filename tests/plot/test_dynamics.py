import io
import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.text import Text
from numpy.testing import assert_allclose

import scanner
from scanner import Model, ScannerError, plot_bifurcation, plot_phase_portrait, plot_time_series
from scanner.codes import Regime
from scanner.plot.dynamics import bifurcation
from scanner.plot.dynamics.arrows import draw_arrows
from scanner.plot.look import Look
from scanner.plot.page.canvas import Shape
from scanner.plot.page.sheet import Sheet
from scanner.plot.thresholds import Threshold, ThresholdValues
from tests.plot.geometry import faults
from tests.plot.made_maps import made_runs

RATES = {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "P*(N/(1 + N) - d)"}
PAIR = Model(RATES, {"K": 2, "d": 0.5}, {"N": 1, "P": 0.5})


def legend(ax):
    return [text.get_text().replace("\n", " ") for text in ax.get_legend().get_texts()]


def test_a_time_series_follows_the_logistic_curve():
    given = plt.subplots()[1]
    ax = plot_time_series(PAIR, until=5, initial={"P": 0}, species="N", ax=given)
    assert ax is given and legend(ax) == ["N"]
    time, prey = ax.lines[0].get_data()
    assert_allclose(prey, 2 / (1 + np.exp(-time)), rtol=1e-6)


def test_a_result_of_integrate_gets_a_line_for_each_cell_and_species():
    run = scanner.integrate(PAIR, {"K": [2, 3, 4]}, times=np.linspace(0, 9, 10))
    ax = plot_time_series(run, log=True)
    assert len(ax.lines) == 6 and ax.get_yscale() == "log"
    assert_allclose(ax.lines[4].get_ydata(), run.density.sel(K=3, species="P"))
    assert legend(plot_phase_portrait(run)) == ["K = 2", "K = 3", "K = 4", "start"]


def test_a_phase_portrait_marks_the_equilibrium_of_the_cell_shown():
    run = scanner.integrate(PAIR, {"K": [2, 2.5]}, times=np.linspace(0, 50, 200))
    ax = plot_phase_portrait(run.sel(K=2.5), species=["P", "N"])
    (stable,) = (line for line in ax.lines if line.get_marker() == "o" and line.get_mfc() != "white")
    assert_allclose(stable.get_xydata(), [[1.2, 1]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("P", "N")
    assert_allclose(ax.collections[1].get_paths()[0].vertices[:, 0].max(), 1.225, atol=1e-3)


def test_three_species_are_drawn_in_three_dimensions_unless_the_axes_are_flat():
    starts = [{"s": 0.2}, {"s": 0.9}]
    ax = plot_phase_portrait("melese2020", initial=starts, until=50)
    assert ax.name == "3d" and ax.get_zlabel().endswith("(p)")
    assert [ax.lines[k].get_data_3d()[0][0] for k in (0, 2)] == pytest.approx([0.2, 0.9])
    assert plot_phase_portrait("melese2020", until=50, ax=plt.subplots()[1]).get_ylabel().endswith("(i)")


def test_a_bifurcation_diagram_shows_stability_and_the_envelope():
    prey, predator = plot_bifurcation(PAIR, "K", (0.5, 5), width=85)
    assert [text.get_text() for text in prey.texts] == ["1", "3"] and faults(prey.figure) == []
    solid = [line.get_xydata() for line in predator.lines if line.get_linewidth() == 2]
    capacity, density = np.concatenate(solid).T
    assert_allclose(density, np.maximum(2 - 2 / capacity, 0), atol=1e-4)
    assert_allclose([capacity.min(), capacity.max()], [0.5, 3], atol=1e-4)
    envelope = prey.collections[0].get_paths()[0].vertices
    assert envelope[:, 0].min() == pytest.approx(3, abs=0.03)
    assert envelope[:, 1].min() < 1 < envelope[:, 1].max()
    assert legend(prey) == [
        "stable",
        "unstable",
        "stable cycle",
        "oscillation",
        "P invades (transcritical)",
        "cycles begin (Hopf)",
    ]


def test_a_branch_that_runs_off_to_infinity_does_not_flatten_the_figure():
    model = Model({"x": "1 - a*x"}, {"a": 1}, {"x": 1})
    assert 2 < plot_bifurcation(model, "a", (0, 1), cycles=False).get_ylim()[1] < 200


@pytest.mark.parametrize(
    "draw",
    [
        plot_time_series,
        plot_phase_portrait,
        lambda m, ax: plot_bifurcation(m, "K", (1, 2), cycles=False, ax=ax),
    ],
)
def test_users_text_is_not_read_as_mathematics(draw):
    words = r"_$\nosuch{$"
    ax = draw(
        Model.from_dict(PAIR.to_dict() | {"meanings": dict.fromkeys("NPK", words)}), ax=plt.subplots()[1]
    )
    ax.figure.savefig(io.BytesIO(), format="svg")
    shown = [text for text in ax.figure.findobj(Text) if words in text.get_text()]
    assert len(shown) >= 2 and not any(text.get_parse_math() for text in shown)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot_time_series(PAIR, species="n"), "Did you mean 'N'"),
        (lambda: plot_time_series(PAIR, until=-1), "until"),
        (lambda: plot_time_series(PAIR, initial=[1, 2]), "list of such starts"),
        (lambda: plot_time_series(scanner.equilibria(PAIR)), "integrate"),
        (lambda: plot_phase_portrait(PAIR, species=["N"]), "two or three"),
        (lambda: plot_phase_portrait("melese2020", species=list("sip"), ax=plt.subplots()[1]), "3d"),
        (lambda: plot_bifurcation(PAIR, "K", (1, 2), ax=plt.subplots(3)[1]), "one for each"),
    ],
)
def test_mistakes_are_refused(draw, message):
    with pytest.raises(ScannerError, match=message):
        draw()


SWITCH = scanner.Model(
    {"C": "N", "y": "a + 3*y - y^3", "N": "N*(4 + y - N)"}, {"a": 0}, [0, -1, 1], signed="y"
)


def test_a_bifurcation_diagram_shows_both_signs_and_no_tally():
    panels = scanner.plot_bifurcation(SWITCH, "a", (-3, 3), cycles=False)
    assert [panel.get_ylabel() for panel in panels] == ["y", "N"]
    low, high = panels[0].get_ylim()
    assert low < -2.1 and high > 2.1  # y^3 - 3y = 3 at y = 2.104
    with pytest.raises(ScannerError, match="C only keeps count"):
        scanner.plot_bifurcation(SWITCH, "a", (-3, 3), species="C")


def test_paths_of_a_signed_state():
    run = xr.Dataset(
        {"density": (("time", "species"), [[0, -0.5, 1], [2, -1.7, 2.3]])},
        {"time": [0, 1], "species": list(SWITCH.states)},
        {"model": json.dumps(SWITCH.to_dict()), "parameters": '{"a": 0}'},
    )
    ax = scanner.plot_phase_portrait(run)
    (stable,) = (line for line in ax.lines if line.get_marker() == "o" and line.get_mfc() != "white")
    np.testing.assert_allclose(stable.get_xydata(), [[-(3**0.5), 4 - 3**0.5]])
    assert len(scanner.plot_time_series(run, log=True).lines) == 2
    with pytest.raises(ScannerError, match="y goes below zero"):
        scanner.plot_time_series(run, species="y", log=True)


def test_runs_are_labelled_by_their_values_and_told_apart_by_dashes():
    ax = plot_time_series(made_runs([0.1, 0.25]), species="I", typeset=True)
    assert legend(ax) == ["infected prey ($I$)", "$μ_{1}$ = 0.1", "$μ_{1}$ = 0.25"]
    dashes = [line.get_linestyle() for line in ax.lines]
    assert dashes == [line.get_linestyle() for line in ax.get_legend().get_lines()[1:]] == ["-", "--"]
    panels = plot_time_series(PAIR, vary={"K": [2, 3]}, initial=[{"N": 1}], until=1, panels="runs")
    assert [panel.get_title() for panel in panels] == ["K = 2", "K = 3"]
    assert legend(plot_time_series(PAIR, initial=[{}, {"N": 3}], until=1))[2:] == ["N(0) = 1", "N(0) = 3"]


def test_a_log_axis_shows_a_deep_trough_but_not_the_fall_of_a_lost_species():
    runs = made_runs([1.0])
    assert 1e-4 < plot_time_series(runs, log=True).get_ylim()[0] < 1e-3
    runs["density"][0, 0] = 10 ** (-9 * np.sin(runs["time"] / 20) ** 2)
    assert 1e-10 < plot_time_series(runs, log=True).get_ylim()[0] < 1e-9


def test_arrows_point_along_the_flow():
    ax = plot_phase_portrait(PAIR, parameters={"K": 4}, until=300)
    assert 3 <= len(ax.patches) <= 7
    for arrow in ax.patches:
        prey, predator = arrow.ends.mean(axis=0)
        flow = [prey * (1 - prey / 4 - predator / (1 + prey)), predator * (prey / (1 + prey) - 0.5)]
        step = arrow.ends[1] - arrow.ends[0]
        assert step @ flow > 0.99 * np.linalg.norm(step) * np.linalg.norm(flow)


def test_a_cycle_has_arrows_however_long_the_way_to_it():
    time = np.linspace(0, 200, 4001)
    spiral = np.column_stack([np.cos(time), np.sin(time) + 0.2 * np.minimum(time, 150)])
    ax = plt.subplots()[1]
    ax.set(xlim=(-1, 1), ylim=(-1, 31))
    draw_arrows(ax, spiral[None], ["black"], 8)
    assert max(arrow.ends[1, 1] for arrow in ax.patches) >= 29


def test_a_bifurcation_diagram_marks_the_cells_without_a_verdict(monkeypatch):
    def scan(model, vary, **_):
        regime = np.where(vary["K"] > 1.5, Regime.UNDECIDED, Regime.COEXISTENCE)
        return xr.Dataset({"regime": ("K", regime), "attractor": ("K", 0 * regime)})

    monkeypatch.setattr(bifurcation, "scan", scan)
    ax = plot_bifurcation(PAIR, "K", (1.2, 2), species="N")
    assert legend(ax)[-1] == "undecided"
    assert_allclose(ax.lines[-1].get_xdata()[[0, -1]], [1.5, 2], atol=0.025)


def test_close_thresholds_get_values_that_differ_and_stand_apart():
    sheet = Sheet(Look(width=85), Shape(7, 0.5, (50, 200)))
    (ax,), values = sheet.panels, [0.0, *(0.5 + 1e-5 * np.arange(7)), 1.0]
    sheet.on_resize.append(
        ThresholdValues(sheet, ax, [Threshold(value, "fold", "", "", True) for value in values])
    )
    sheet.labels.name_axes("x", "y", "a title")
    sheet.finish([])
    assert_allclose([float(text.get_text()) for text in ax.texts], values, atol=1e-7)
    assert faults(ax.figure) == []
