"""How much of a map each regime takes."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from scanner.errors import ScannerError, nearest_match
from scanner.maps.view import REGIME_CODES, MapView
from scanner.names import find_name


def shares(view: MapView, dim: Hashable | Iterable[Hashable] | None) -> xr.DataArray:
    dims: Any = view.dims if dim is None else list(dim) if isinstance(dim, list | tuple | set) else [dim]
    dims = [find_name(name, map(str, view.dims)) or name for name in dims]
    for name in dims:
        if name not in view.dims:
            raise ScannerError(
                f"This map has no axis {name!r}. {nearest_match(str(name), map(str, view.dims))}"
            )
    if view.is_basins:
        result = view.dataset["fraction"].mean(dims)
    else:
        codes = xr.DataArray(np.int8(list(REGIME_CODES.values())), {"regime": list(REGIME_CODES)})  # type: ignore[arg-type]
        counts = (view.regime.rename("code") == codes).sum(dims)
        total = counts.sum("regime")
        result = counts / total.where(total > 0)
    result.attrs = {"long_name": "share of the cells"}
    return result.rename("share")
