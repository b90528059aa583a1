"""A model to compiled code: arrays of cells in, arrays of fates out. numba is imported only to compile."""

from scanner.kernel.job import Stopped
from scanner.kernel.models import classify, prepare, trace
from scanner.kernel.results import Fates, Trajectories

__all__ = ["Fates", "Stopped", "Trajectories", "classify", "prepare", "trace"]
