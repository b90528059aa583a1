"""The rates of a linearisation's modes, with delays or without."""

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix
from scanner.kernel.spectrum import eigenvalues
from scanner.kernel.verdict.timed.roots import characteristic_roots


@compiled
def modes(cell: Cell, matrix: Matrix, states: int) -> int:
    """Fill `Spectrum`, and return its length. With delays, the matrix must be the probe's last Jacobian."""
    return (
        characteristic_roots(cell, matrix, states) if cell.job.delays else eigenvalues(cell, matrix, states)
    )
