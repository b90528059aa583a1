"""A seeded sample of a map's cells that takes from every label in turn, in one pass and flat memory."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scanner.codes import Regime
from scanner.maps.view import MapView, stream

_DRAW = np.dtype([("cell", "i8"), ("regime", "i1"), ("kind", "u8"), ("label", "u8"), ("lot", "f8")])
_TURNS_WITHOUT_VERDICT = 4  # such cells cost the most and can confirm nothing, so they get fewer turns
_SPARE = 4  # a block keeps this many times the lots that a label can need, and `_FEWEST` more
_FEWEST = 30


def sample_cells(view: MapView, samples: int, seed: int) -> NDArray[np.int64]:
    """Positions in the flattened map, in order. They do not depend on how the map is chunked."""
    labels = [view.codes(name) for name in ("attractor", "survivors") if name in view.dataset]
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    drawn = np.zeros(0, _DRAW)
    for more in stream(partial(_draw, view.regime.shape, samples, key), view.regime, *labels):
        drawn = _first_turns(np.concatenate([drawn, more]), samples)
    return np.sort(drawn["cell"])


def _scrambled(numbers: np.ndarray) -> NDArray[np.uint64]:
    """The mixing function of SplitMix64."""
    bits = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def _draw(
    shape: tuple[int, ...], samples: int, key: np.ndarray, corner: tuple[int, ...], *blocks: np.ndarray
) -> np.ndarray:
    cells = np.zeros((), np.int64)
    for length, start, size in zip(shape, corner, blocks[0].shape, strict=True):
        cells = cells[..., None] * length + np.arange(start, start + size)
    computed = blocks[0] >= 0
    regime, *others = (block[computed] for block in blocks)
    lots = _scrambled(cells[computed].astype(np.uint64) + key) / 2.0**64
    label = kind = regime.astype(np.uint64)
    for other in others:
        kind, label = label, _scrambled(label) + other.astype(np.uint64)

    codes, _ = pd.factorize(label)
    likely = lots * np.bincount(codes)[codes] < _SPARE * samples + _FEWEST  # saves sorting the rest
    drawn = np.zeros(likely.sum(), _DRAW)
    for name, values in zip(_DRAW.names or (), (cells[computed], regime, kind, label, lots), strict=True):
        drawn[name] = values[likely]
    return _first_turns(drawn, samples)


def _first_turns(drawn: np.ndarray, samples: int) -> np.ndarray:
    """With more sets of survivors than samples, each regime and attractor still gets a cell."""
    drawn = drawn[np.argsort(drawn["lot"])]
    turn, of_kind, of_regime = (_places(drawn[name]) for name in ("label", "kind", "regime"))
    turn = turn * np.where(drawn["regime"] < Regime.UNDECIDED, 1, _TURNS_WITHOUT_VERDICT)
    return drawn[np.lexsort((turn, of_kind > 0, of_regime > 0))[:samples]]


def _places(groups: np.ndarray) -> NDArray[np.int64]:
    """How many of its group come before each entry."""
    order = np.argsort(groups, kind="stable")
    places = np.empty(len(groups), np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places
