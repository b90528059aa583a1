"""What a dataset says about itself, however it has been sliced or masked, and a way to stream it."""

import json
import math
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from itertools import product
from typing import Any, TypeVar

import dask
import dask.array as da
import numpy as np
import xarray as xr

from scanner.codes import NOT_COMPUTED, Regime
from scanner.errors import ScannerError, nearest_match
from scanner.names import find_name
from scanner.store.earlier import FIRST_RELEASE
from scanner.store.variables import BIT_VARIABLES

T = TypeVar("T")

LEFT_OUT = -2  # a cell that `where` has masked
REGIME_CODES = {regime.name.lower(): int(regime) for regime in Regime} | {"not_computed": NOT_COMPUTED}
_BLOCK_CELLS = 2**20
_BATCH_BLOCKS = 512


class MapView:
    """A result of `scan` or `basins`."""

    def __init__(self, dataset: xr.Dataset) -> None:
        if "regime" not in dataset.variables:
            raise ScannerError("This dataset has no `regime`: use a result of scan, open_scan or basins.")
        self.dataset = dataset
        self.is_basins = "regime" in dataset.coords and "fraction" in dataset

    @cached_property
    def dims(self) -> list[Hashable]:
        """The dimensions that run over cells."""
        cells = self.dataset["fraction" if self.is_basins else "regime"]
        return [dim for dim in cells.dims if dim != "regime"]

    @cached_property
    def is_points(self) -> bool:
        return self.dims == ["point"] and self.dataset["point"].dtype.kind != "f"

    @cached_property
    def columns(self) -> list[Hashable]:
        """The numeric columns of a table of points."""
        coords = self.dataset.coords.items()
        return [name for name, coord in coords if coord.dims == ("point",) and coord.dtype.kind == "f"]

    def stored(self, key: str) -> dict[str, Any]:
        """One of the attributes that hold JSON; empty when it has been dropped."""
        try:
            value = json.loads(self.dataset.attrs.get(key, "{}"))
        except (TypeError, ValueError):
            value = None
        if not isinstance(value, dict):
            raise ScannerError(f"The dataset's attribute {key!r} is damaged: run the scan again.")
        return value

    @cached_property
    def states(self) -> list[str]:
        # The `species` coordinate may have been sliced, and the bits of `survivors` have not.
        if equations := self.stored("model").get("equations"):
            return list(equations)
        if "survivors" in self.dataset and "flag_meanings" in self.dataset["survivors"].attrs:
            return self.dataset["survivors"].attrs["flag_meanings"].split()
        return [str(name) for name in np.atleast_1d(self.dataset.coords.get("species", []))]

    @cached_property
    def roles(self) -> dict[str, list[str]]:
        return self.stored("model").get("roles") or {}

    @cached_property
    def names_survivors(self) -> bool:
        """Without roles `other` says too little, so those cells are named by who survives."""
        return not self.roles and bool(self.states) and "survivors" in self.dataset

    @cached_property
    def signed(self) -> list[str]:
        return self.stored("model").get("signed") or []

    @cached_property
    def counted_states(self) -> list[str]:
        """The states that have a say in the regime."""
        model = self.stored("model")
        if self.dataset.attrs.get("scanner_version", FIRST_RELEASE) == FIRST_RELEASE or not model:
            return self.states
        from scanner.model import Model  # imports SymPy
        from scanner.model.tallies import bystanders

        ignored = bystanders(Model.from_dict(model))
        return [name for name in self.states if name not in ignored]

    @cached_property
    def named_survivors(self) -> xr.DataArray:
        """`survivors` with one bit for each of `counted_states`, so a tally changes no name or colour."""
        bits = self.codes("survivors")
        for j in reversed(range(len(self.states))):
            if self.states[j] not in self.counted_states:
                bits = (bits >> (j + 1) << j) | (bits & ((1 << j) - 1))
        return bits

    def survivors_name(self, bits: int) -> str:
        """For a value of `named_survivors`."""
        names = [name for j, name in enumerate(self.counted_states) if bits >> j & 1]
        return f"{names[0]} only" if len(names) == 1 else " + ".join(names)

    def variable(self, name: Hashable) -> xr.DataArray:
        """A variable or a coordinate, by its name or by the user's name for it."""
        if name in self.dataset.variables:
            return self.dataset[name]
        for stored, variable in self.dataset.variables.items():
            if variable.attrs.get("scanner_name") == name:
                return self.dataset[stored]
        known = [str(name) for name in self.dataset.variables]
        if found := find_name(name, known):
            return self.dataset[found]
        raise ScannerError(
            f"This map has no {name!r}. {nearest_match(str(name), known)} "
            "(A scan stores only the variables that `keep` names.)"
        )

    def field(self, source: Hashable | xr.DataArray) -> xr.DataArray:
        """One number a cell: a variable, a state's name for its mean density, or an array of the user's."""
        if isinstance(source, xr.DataArray):
            values = source
            for dim in set(self.dims) & set(values.indexes) & set(self.dataset.indexes):
                if not values.indexes[dim].equals(self.dataset.indexes[dim]):
                    values = values.reindex({dim: self.dataset[dim]})
        elif (name := self._own_spelling(source)) in self.states and name not in self.dataset.data_vars:
            values = self.of_state("density_mean", str(name))
        else:
            values = self.variable(source)
        for dim in [dim for dim in values.dims if dim not in self.dims]:
            if values.sizes[dim] != 1:
                raise ScannerError(
                    f"{values.name!r} has several values in each cell, along {dim!r}. Choose one first, as "
                    f"in .sel({dim}={values[dim].values.tolist()[0]!r}), or with --at on the command line."
                )
            values = values.squeeze(dim)
        if values.dtype.kind not in "biuf":
            raise ScannerError(f"{values.name!r} does not hold numbers.")
        return values

    def _own_spelling(self, name: Hashable) -> Hashable:
        return find_name(name, [*self.states, *map(str, self.dataset.variables)]) or name

    def of_state(self, name: str, state: str) -> xr.DataArray:
        values = self.variable(name)
        if "species" not in values.dims:
            values = values.expand_dims("species")
        if state not in values["species"].values:
            raise ScannerError(f"{state!r} has been sliced out of this map: select along `species` later.")
        return values.sel(species=state)

    def codes(self, name: str, masked: int = 0) -> xr.DataArray:
        """An integer variable as integers again: `where` makes floats of them."""
        values = self.variable(name)
        if values.dtype.kind != "f":
            return values
        return values.fillna(masked).astype(np.int64 if name in BIT_VARIABLES else np.int8)

    @cached_property
    def regime(self) -> xr.DataArray:
        if self.is_basins:
            raise ScannerError(
                "A cell of `basins` has several regimes, so ask its `fraction`, as in "
                "ds.fraction.sel(regime='coexistence') > 0.95."
            )
        return self.codes("regime", LEFT_OUT)


def is_decided(regime: Any) -> Any:
    return (regime >= 0) & (regime < int(Regime.UNDECIDED))


def users_name(values: xr.DataArray) -> str:
    return str(values.attrs.get("scanner_name", values.name))


def is_log(coordinate: xr.DataArray) -> bool:
    return coordinate.attrs.get("scale") == "log"


def in_blocks(values: xr.DataArray) -> da.Array:
    """The values as a dask array, without reading them."""
    if values.chunks is None:
        side = max(1, round(_BLOCK_CELLS ** (1 / max(1, sum(size > 64 for size in values.shape)))))
        variable = values.variable.to_base_variable()
        return variable.chunk(dict.fromkeys(values.dims, side), name=False).data  # type: ignore[arg-type]
    return values.data


def stream(function: Callable[..., T], *arrays: xr.DataArray) -> Iterator[T]:
    """`function(corner, *blocks)` for each block of equally shaped arrays, a few in memory at a time."""
    first, *others = (in_blocks(values.transpose(*arrays[0].dims)) for values in arrays)
    aligned = [first, *(array.rechunk(first.chunks) for array in others)]
    starts = [np.cumsum((0, *sizes)).tolist() for sizes in first.chunks]
    task = dask.delayed(function)
    for batch in _batches(first.numblocks):
        blocks = [(array.blocks[batch] if batch else array).to_delayed() for array in aligned]
        tasks = []
        for index in np.ndindex(blocks[0].shape):
            corner = tuple(start[cut][i] for start, cut, i in zip(starts, batch, index, strict=True))
            tasks.append(task(corner, *(block[index] for block in blocks)))
        yield from dask.compute(*tasks, scheduler=None if arrays[0].chunks else "synchronous")


def _batches(counts: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Boxes of blocks, so that no graph grows with the store."""
    sides = list(counts)
    while math.prod(sides) > _BATCH_BLOCKS:
        longest = sides.index(max(sides))
        sides[longest] = math.ceil(sides[longest] / 2)
    cuts = [
        [slice(i, i + side) for i in range(0, count, side)] for count, side in zip(counts, sides, strict=True)
    ]
    return product(*cuts)
