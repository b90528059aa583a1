"""Adds `.regimes` to xarray's Dataset, without importing xarray before someone else does."""

import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def register_accessor() -> None:
    """Register now if xarray is loaded, and otherwise as soon as it is."""
    if "xarray" in sys.modules:
        _register()
    else:
        sys.meta_path.insert(0, _XarrayFinder())


def _register() -> None:
    import xarray

    def regimes(dataset: xarray.Dataset) -> Any:
        """Figures of a regime map and questions on it: see `scanner.accessor.Regimes`."""
        from scanner.accessor import Regimes

        return Regimes(dataset)

    if not hasattr(xarray.Dataset, "regimes"):
        xarray.register_dataset_accessor("regimes")(regimes)


class _XarrayFinder:
    """Leaves the finding to the other finders, and only wraps the loader that they give for xarray."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "xarray":
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None and spec.loader is not None:
                spec.loader = _RegisteringLoader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class _RegisteringLoader:
    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        # xarray sees only its own loader.
        module.__loader__ = module.__spec__.loader = self._loader  # type: ignore[union-attr]
        self._loader.exec_module(module)
        _register()
