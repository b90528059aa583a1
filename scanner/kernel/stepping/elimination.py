"""Gaussian elimination in every lane of a block at once, which skips what is zero in all of them.

`pattern[i]` has a bit for each column in which row i may not be zero. `eliminated[k]` has the rows from which
row k was taken, and `exchanged[k]` those with which some lane swapped it first.
"""

from scanner.kernel.layout import SINGULAR_PIVOT
from scanner.kernel.simd.lanes import Lanes, absolute, lowest_bit, raised, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Vector

_PIVOT_RATIO = 100.0  # rows are swapped only where a pivot is this much smaller than another


@compiled
def factorise_lanes(block: Block, chosen: Lanes) -> None:
    """Factorise `factors` in the chosen lanes. Each row is swapped with the pivot's, or not, as it comes."""
    n, lu, pattern = block.job.states, block.factors, block.pattern
    for k in range(n):
        eliminated = exchanged = 0
        inverse = 1.0 / (lu[k, k] + SINGULAR_PIVOT)
        for i in range(k + 1, n):
            if pattern[i] >> k & 1:
                swap = chosen & (absolute(lu[i, k]) > _PIVOT_RATIO * absolute(lu[k, k]))
                if raised(swap):
                    exchanged |= 1 << i
                    block.swapped[i, k] = where(swap, 1.0, 0.0)
                    pattern[k] |= pattern[i] & -1 << k
                    for j in range(k, n):
                        lu[k, j], lu[i, j] = where(swap, lu[i, j], lu[k, j]), where(swap, lu[k, j], lu[i, j])
                    inverse = 1.0 / (lu[k, k] + SINGULAR_PIVOT)
                eliminated |= 1 << i
                lu[i, k] = factor = where(lu[i, k] == 0.0, 0.0, lu[i, k] * inverse)
                columns = pattern[k] & -2 << k
                pattern[i] |= columns
                while columns:
                    j = lowest_bit(columns)
                    columns &= columns - 1
                    lu[i, j] -= factor * lu[k, j]
        lu[k, k], block.eliminated[k], block.exchanged[k] = inverse, eliminated, exchanged


@compiled
def solve_lanes(block: Block, x: Vector) -> None:
    """Turn a right-hand side into the solution."""
    n, lu = block.job.states, block.factors
    for k in range(n):
        rows, upper = block.eliminated[k], x[k]
        while rows:
            i = lowest_bit(rows)
            rows &= rows - 1
            lower = x[i]
            if block.exchanged[k] >> i & 1:
                swap = block.swapped[i, k] == 1.0
                upper, lower = where(swap, lower, upper), where(swap, upper, lower)
            x[i] = lower - lu[i, k] * upper
        x[k] = upper
    for k in range(n - 1, -1, -1):
        columns, total = block.pattern[k] & -2 << k, x[k]
        while columns:
            j = lowest_bit(columns)
            columns &= columns - 1
            total -= lu[k, j] * x[j]
        x[k] = total * lu[k, k]
