import pytest
from numpy.testing import assert_allclose

from scanner import Model, ScannerError, boundaries, equilibria, plot_bifurcation, thresholds

HALVE = {"set": {"N": "N/2"}}


def stock(event):
    return Model({"N": "N*(r - N/K)"}, {"r": 1, "K": 1}, {"N": 0.1}, events=[event])


@pytest.mark.parametrize(
    ("moment", "cause"), [({"every": "2"}, "periodic"), ({"when": "N > sin(t)"}, "time t")]
)
def test_events_that_leave_no_rest_are_refused(moment, cause):
    with pytest.raises(ScannerError, match=f"Event 1 sets N .*{cause}"):
        equilibria(stock(moment | HALVE))


@pytest.mark.parametrize(
    "event", [{"at": "3"} | HALVE, {"every": "2", "set": {"N": "N"}, "count": {"seen": "N"}}]
)
def test_events_that_move_no_equilibrium_are_noted(event):
    found = thresholds(stock(event), "r", (-1, 1))
    assert_allclose(found.value, [0], atol=1e-9)
    assert "event" in found.attrs["notes"].lower()


def test_an_event_that_changes_a_conserved_total_is_refused():
    model = Model({"N": "M - N", "M": "N - M"}, {}, {"N": 1, "M": 1}, events=[{"at": "1"} | HALVE])
    with pytest.raises(ScannerError, match="total"):
        equilibria(model)


@pytest.mark.parametrize(
    ("limit", "stability", "note"),
    [(2, "stable", ""), (1, "unknown", "may fire"), (0.5, "stable", "true here")],
)
def test_an_equilibrium_before_on_and_beyond_a_trigger(limit, stability, note):
    found = equilibria(stock({"when": f"N > {limit}"} | HALVE))
    assert found.stability[1] == stability and "trigger" in found.attrs["notes"]
    assert note in found.note[1].item() and bool(note) == bool(found.note[1].item())


def test_the_thresholds_of_a_trigger_are_refused():
    model = stock({"when": "N > 0.5"} | HALVE)
    for along in (thresholds, plot_bifurcation):
        with pytest.raises(ScannerError, match="Event 1 has a trigger"):
            along(model, "r", (0, 1))
    with pytest.raises(ScannerError, match="Event 1 has a trigger"):
        boundaries(model, {"r": (0, 1), "K": (1, 2)})
