"""Equilibria on a switch, where the rates on its two sides balance and the state slides (Filippov's rule)."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np
import scipy.linalg

from scanner.analysis.field import Field, field_of
from scanner.analysis.search import Found, find_equilibria
from scanner.analysis.stability import NEUTRAL

MOST_SETS = 15  # of switches that hold together: all sets of four switches. Each is compiled and searched
SEEDS = 1500
ONE_SIDE = 1e-9  # with a share this near 0 or 1, it is an ordinary equilibrium of one side
TANGENT = 1e-9  # of the terms that cancel: below this a jump does not push across its switch


class Slide(NamedTuple):
    along: np.ndarray  # eigenvalues of the motion on the switches
    across: np.ndarray  # for each switch: -inf if it draws states in, inf if it repels, NaN if neither


def sliding_equilibria(
    field: Field, values: np.ndarray, start: np.ndarray, guesses: np.ndarray
) -> Iterator[tuple[Field, Found]]:
    """Each with its own field, whose last unknowns are the shares of time spent above the switches."""
    sets = chain.from_iterable(combinations(field.switches, n + 1) for n in range(len(field.switches)))
    for held in islice(sets, MOST_SETS):
        on_switch = field_of(field.model, held)
        halfway = np.pad(np.vstack([start, guesses]), ((0, 0), (0, len(held))), constant_values=0.5)
        for found in find_equilibria(on_switch, values[None], halfway[0], SEEDS, guesses=halfway[1:]):
            if (np.abs(found.density[field.size :] - 0.5) < 0.5 - ONE_SIDE).all():
                yield on_switch, found


def switch_limit(field: Field, is_followed: bool) -> str:
    """What a result has to say about the equilibria on switches that it leaves out."""
    if is_followed and (field.switches or field.has_other_jumps):
        return "Sliding equilibria, which lie on a switch, are not followed along a parameter."
    if field.has_other_jumps or 2 ** len(field.switches) - 1 > MOST_SETS:
        return "Not every jump in the equations is searched for sliding equilibria."
    return ""


def slide(field: Field, density: np.ndarray, jacobian: np.ndarray) -> Slide:
    """The linear motion of the survivors, with the shares always such that they stay on the switches."""
    face = density > 0
    relative = (jacobian * density / np.where(face, density, 1.0)[:, None])[face][:, face]
    n = len(relative) - len(field.held)
    inner, jump, normal = relative[:n, :n], relative[:n, n:], relative[n:, :n]
    pushes = np.linalg.eigvals(normal @ jump)
    if not np.abs(pushes).min() > TANGENT * (np.abs(normal) @ np.abs(jump)).max():
        return Slide(np.full(max(n - len(pushes), 0), np.nan + 0j), np.full(len(pushes), np.nan))
    motion = inner - jump @ np.linalg.solve(normal @ jump, normal @ inner)
    surface = scipy.linalg.null_space(normal / np.abs(normal).max(axis=1, keepdims=True), NEUTRAL)
    along = np.linalg.eigvals(surface.T @ motion @ surface).astype(complex)
    return Slide(along, np.where(pushes.real < 0, -np.inf, np.inf))
