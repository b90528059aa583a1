"""Maps of who survives in prey, disease and predator models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scanner._version import __version__
from scanner.errors import ScannerError

# Imported on first use, so that `scanner --help` does not wait for SymPy, xarray or numba.
_HOMES = {
    "Model": "scanner.model",
    "builtin_models": "scanner.model",
    "load_model": "scanner.model",
}

if TYPE_CHECKING:
    from scanner.model import Model, builtin_models, load_model

__all__ = ["Model", "ScannerError", "__version__", "builtin_models", "load_model"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'scanner' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
