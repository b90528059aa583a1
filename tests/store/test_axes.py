"""Axes that differ only by rounding are the same scan."""

import threading

import numpy as np
import pytest
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.store import axes
from scanner.sweep import run
from tests.store.places import HARVESTS, MODEL, TILE


def nudged(values, ulps):
    return values + np.random.default_rng(0).choice([-ulps, ulps], len(values)) * np.spacing(values)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (HARVESTS, nudged(HARVESTS, 4)),
        # A processor whose log10 rounds the other way moves these values by some thirty units.
        (np.logspace(-12, -1, 2 * TILE), np.logspace(np.nextafter(-12, 0), -1, 2 * TILE)),
    ],
)
def test_a_part_on_another_processor_uses_the_stored_values(place, first, second):
    place.scan(1, first, part=(1, 2))
    assert place.scan(1, second).encoding["cells_computed"] == TILE
    place.neighbour.scan(1, first)
    assert place.files() == place.neighbour.files()


def test_so_does_a_table_of_points_with_labels(tmp_path):
    points = {"site": ["a", "b"], "h": np.array([0.1, 0.3]), "K": np.array([1.0, 2.0])}
    first = scanner.scan(MODEL, points=points, store=tmp_path).load()
    (tmp_path / "regime/c/0").unlink()
    again = scanner.scan(MODEL, points=points | {"K": nudged(points["K"], 3)}, store=tmp_path)
    xr.testing.assert_identical(again.load(), first)


@pytest.mark.parametrize(
    ("stored", "wanted"),
    [
        ([0.1, 0.2, 0.5], [0.1, 0.2 + 1e-15, 0.5]),
        ([0.1, 0, 0.5], [0.1, 1e-300, 0.5]),
        ([0, 0.5], [1e-17, 0.5]),
    ],
)
def test_more_than_rounding_is_another_scan(place, stored, wanted):
    place.scan(1, stored)
    with pytest.raises(ScannerError, match=r"different scan:\s+the values of h"):
        place.scan(1, wanted)


def test_a_part_that_loses_the_race_waits_for_the_winners_axes(place, monkeypatch):
    place.neighbour.scan(1)
    whole = place.neighbour.files()
    winner = threading.Timer(0.1, place.put, [{"h/c/0": whole["h/c/0"]}])

    def the_winner_begins(*_, **__):
        place.put({"zarr.json": whole["zarr.json"]})
        winner.start()

    monkeypatch.setattr(run, "inspect_store", the_winner_begins)
    place.scan(1, nudged(HARVESTS, 2))
    winner.join()
    assert place.files() == whole


@pytest.mark.parametrize("lost", [["h"], ["h", "regime"]])
def test_lost_values_are_not_made_up_from_near_ones(place, lost, monkeypatch):
    monkeypatch.setattr(axes, "_WAIT_SECONDS", 0.01)
    place.scan(1)
    for name in lost:
        place.location.remove(name)
    with pytest.raises(ScannerError, match="on the machine that began it"):
        place.scan(1, nudged(HARVESTS, 1))
    assert (place.scan(1).h.values == HARVESTS).all()
