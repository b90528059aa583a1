"""Stages that feed each other, such as the exposed and the infectious, and that rise or fall as one."""

import math

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.spectrum import Spectrum
from scanner.kernel.verdict.local.modes import modes


@compiled
def group_of(cell: Cell, i: int, level: Vector) -> int:
    """The stages that state i would be lost with: of the groups that hold it, the rarest."""
    job, rarest, lowest = cell.job, 0, math.inf
    for k in range(job.group_count if job.additive >> i & 1 else 0):
        top = -math.inf if job.groups[k] >> i & 1 else math.inf
        for j in range(job.states):
            top = max(top, level[j]) if job.groups[k] >> j & 1 else top
        if top < lowest:
            rarest, lowest = job.groups[k], top
    return rarest


@compiled
def weigh_effects(
    cell: Cell, level: Vector, jacobian: Matrix, alive: int, span: float, effect: Vector
) -> None:
    """Fill `effect` with the most that each state can move any level in a `span` of time.

    Stages act on each other however rare they are. That counts only as far as either of them matters.
    """
    job = cell.job
    n = job.states
    for j in range(n):
        effect[j] = 0.0
    for i in range(n):
        group, together = group_of(cell, i, level), 0.0
        for j in range(n):
            together += jacobian[i, j] if group >> j & 1 else 0.0
        for j in range(n if alive >> i & 1 else 0):
            size = min(abs(together), abs(jacobian[i, j])) if group >> j & 1 else abs(jacobian[i, j])
            effect[j] = max(effect[j], span * size)
    changed = job.group_count != 0
    while changed:
        changed = False
        for i in range(n):
            group = group_of(cell, i, level) if alive >> i & 1 else 0
            for j in range(n):
                if group >> j & 1:
                    shared = min(max(effect[i], effect[j]), span * abs(jacobian[i, j]))
                    changed |= shared > min(effect[i], effect[j])
                    effect[i], effect[j] = max(effect[i], shared), max(effect[j], shared)


@compiled
def _sources(cell: Cell, matrix: Matrix, j: int, among: int) -> int:
    """State j and those `among` a set that feed it, directly or not."""
    n, sources, known = cell.job.states, 1 << j, 0
    while sources != known:
        fresh, known = sources & ~known & cell.job.additive, sources
        for i in range(n):
            for k in range(n if fresh >> i & 1 else 0):
                sources |= int(among >> k & 1 and matrix[i, k] > 0.0) << k
    return sources


@compiled
def leading_rate(cell: Cell, matrix: Matrix, j: int, among: int) -> float:
    """The leading eigenvalue of state j and its sources `among` a set."""
    leading = -math.inf
    for k in range(modes(cell, matrix, _sources(cell, matrix, j, among))):
        real = Spectrum(cell).real[k]
        leading = real if real > leading or real != real else leading
    return leading


@compiled
def group_rates(cell: Cell, matrix: Matrix, states: int, rates: Vector) -> None:
    """Give each additive one of some vanishing states its `leading_rate`."""
    job, last, rate = cell.job, 0, 0.0
    for j in range(job.states):
        if (states & job.additive) >> j & 1:
            sources = _sources(cell, matrix, j, states)
            if sources != last:
                last, rate = sources, leading_rate(cell, matrix, j, states)
            rates[j] = rate
