"""The shape, names and attributes of one dataset, whether it lives in memory or in a store."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scanner._version import __version__
from scanner.store.names import USER_NAME, names_to_restore, stored_names
from scanner.store.seal import STAMP_BYTES
from scanner.store.variables import RESERVED, Variable

FORMAT_VERSION = 1
SCAN_ID = "scan_id"


@dataclass(frozen=True)
class Coordinate:
    """Values along the dimension `dim`. A scanned axis leaves `dim` empty: it takes the stored name."""

    name: str
    dim: str
    values: NDArray[Any]
    attrs: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Schema:
    """Every name is the stored one, and `dims` and `shape` are those of the cells."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coordinates: tuple[Coordinate, ...]
    variables: tuple[Variable, ...]
    attrs: Mapping[str, Any]

    @property
    def attrs_with_id(self) -> dict[str, Any]:
        """The dataset's attributes. The id follows from the rest, so parts that start apart agree on it."""
        if self.attrs["kind"] in (
            "trajectories",
            "orbits",
        ):  # never stored, and no attribute has their length
            return dict(self.attrs)
        described = json.dumps(dict(self.attrs), sort_keys=True).encode()
        return {**self.attrs, SCAN_ID: hashlib.sha256(described).digest()[:STAMP_BYTES].hex()}

    def cell_shape(self, variable: Variable) -> tuple[int, ...]:
        """The shape of what one cell holds of this variable."""
        sizes = {coordinate.dim: len(coordinate.values) for coordinate in self.coordinates}
        return tuple(sizes[dim] for dim in variable.along)

    @property
    def bytes_per_cell(self) -> int:
        return sum(np.dtype(v.dtype).itemsize * math.prod(self.cell_shape(v)) for v in self.variables)

    @property
    def files_per_tile(self) -> int:
        """Folders included: each further dimension of a variable costs one."""
        return sum(1 + len(variable.along) for variable in self.variables)

    def dataset(self, arrays: Sequence[NDArray[Any]]) -> xr.Dataset:
        """Wrap one array a variable, without copying."""
        attrs = {c.name: c.attrs for c in self.coordinates} | {v.name: v.attrs for v in self.variables}
        restored = user_names(attrs, self.attrs["kind"])

        def shown(*names: str) -> tuple[str, ...]:
            return tuple(restored.get(name, name) for name in names)

        data = {
            shown(v.name)[0]: (shown(*self.dims, *v.along), array, {"long_name": v.long_name, **v.attrs})
            for v, array in zip(self.variables, arrays, strict=True)
        }
        coordinates = {shown(c.name)[0]: (shown(c.dim), c.values, dict(c.attrs)) for c in self.coordinates}
        return xr.Dataset(data, coordinates, self.attrs_with_id)


def user_names(attrs_by_name: Mapping[str, Mapping[str, Any]], kind: str) -> dict[str, str]:
    """Stored name -> the user's name, wherever a dataset can show it."""
    changed = {name: str(attrs[USER_NAME]) for name, attrs in attrs_by_name.items() if USER_NAME in attrs}
    return names_to_restore(changed, {*attrs_by_name, *RESERVED.get(kind, ())})


def build_schema(
    kind: str,
    shape: tuple[int, ...],
    of_cells: Sequence[Coordinate],
    of_variables: Sequence[Coordinate],
    variables: Sequence[Variable],
    attrs: Mapping[str, Any],
) -> Schema:
    """`of_cells` are the user's axes or columns, and `of_variables` our own, such as `species`."""
    outputs = [variable for variable in variables if variable.output is not None]
    ours = RESERVED[kind] | {name for v in variables if v.output is None for name in (v.name, *v.along)}
    safe = iter(stored_names([c.name for c in of_cells] + [v.name for v in outputs], ours))

    def renamed(item: Any) -> Any:
        name = next(safe)
        return (
            item
            if name == item.name
            else replace(item, name=name, attrs={**item.attrs, USER_NAME: item.name})
        )

    coordinates = []
    for coordinate in of_cells:
        stored = renamed(coordinate)
        coordinates.append(stored if coordinate.dim else replace(stored, dim=stored.name))
    return Schema(
        dims=tuple(dict.fromkeys(coordinate.dim for coordinate in coordinates)),
        shape=shape,
        coordinates=(*coordinates, *of_variables),
        variables=tuple(v if v.output is None else renamed(v) for v in variables),
        attrs={"format_version": FORMAT_VERSION, "scanner_version": __version__, "kind": kind, **attrs},
    )
