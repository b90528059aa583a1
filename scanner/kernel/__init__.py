"""A model to compiled code: arrays of cells in, arrays of fates out. numba is imported only to compile."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Imported on first use, as the compiler's processes load this package too, and must not wait for SymPy.
_HOMES = {"Stopped": "job", "Fates": "results", "Trajectories": "results"}

if TYPE_CHECKING:
    from scanner.kernel.job import Stopped
    from scanner.kernel.models import classify, prepare, trace
    from scanner.kernel.results import Fates, Trajectories

__all__ = ["Fates", "Stopped", "Trajectories", "classify", "prepare", "trace"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'models')}"), name)
