"""Running a question over all cells, into memory or into a store."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from scanner.errors import ScannerError
from scanner.settings import is_whole_number
from scanner.store.create import inspect_store, open_for_writing
from scanner.store.earlier import as_its_writer_saw_it
from scanner.store.header import read_header
from scanner.store.location import Location, StorePath, locate
from scanner.store.schema import Schema
from scanner.sweep.cells import Cells
from scanner.sweep.hit_zero import warn_of_hit_zero
from scanner.sweep.job import Arrays, Job, Outcome, Question
from scanner.sweep.progress import open_bar, wants_bar
from scanner.sweep.releases import refuse_to_mix_versions, warn_of_states_now_signed
from scanner.sweep.scheduling.choice import choose_scheduler
from scanner.sweep.scheduling.scheduler import Scheduler
from scanner.sweep.tiling import PIECES_PER_THREAD, Tiling

_ALWAYS_FITS = 1 << 27  # bytes
_SHARE_OF_MEMORY = 0.8


@dataclass(frozen=True)
class Execution:
    """The arguments that say where and how a scan runs. None of them changes a cell's result."""

    store: StorePath | None = None
    storage_options: Mapping[str, Any] | None = None
    overwrite: bool = False
    part: tuple[int, int] | None = None
    client: Any = None
    workers: int | None = None
    progress: bool | None = None


@dataclass
class _Tally:
    cells_computed: int = 0
    hit_zero: int = 0


def sweep(question: Question, cells: Cells, schema: Schema, how: Execution) -> xr.Dataset:
    if not isinstance(how.overwrite, bool | np.bool_):
        raise ScannerError(f"overwrite must be True or False, not {how.overwrite!r}.")
    part = _checked_part(how)
    if how.store is None:
        dataset, tally = _into_memory(question, cells, schema, how)
    else:
        dataset, tally = _into_store(
            question, cells, schema, how, locate(how.store, how.storage_options), part
        )
    dataset.encoding["cells_computed"] = tally.cells_computed
    warn_of_hit_zero(question.model.states, tally.hit_zero)
    return dataset


def _checked_part(how: Execution) -> tuple[int, int]:
    part: Any = how.part
    if part is None:
        return 1, 1
    is_pair = isinstance(part, tuple | list) and len(part) == 2 and all(map(is_whole_number, part))
    if not is_pair or not 1 <= part[0] <= part[1]:
        raise ScannerError(f"part is (k, n) for the k-th of n parts, counted from 1, not {part!r}.")
    if how.store is None:
        raise ScannerError("The parts of a scan meet in a store. Give store= (--out) too.")
    if how.overwrite and part[1] > 1:
        raise ScannerError(
            "With overwrite, each part would erase the others' tiles. Remove the old store first, or "
            "choose another."
        )
    return int(part[0]), int(part[1])


def _into_memory(
    question: Question, cells: Cells, schema: Schema, how: Execution
) -> tuple[xr.Dataset, _Tally]:
    _require_room(cells.size, schema)
    with choose_scheduler(how.client, how.workers) as scheduler:
        scheduler.get_ready(question, None)
        threads = scheduler.threads
        is_alone = threads == 1 and how.client is None and not wants_bar(how.progress)
        pieces = 1 if is_alone else PIECES_PER_THREAD * threads
        tiling = question.tiling_in_memory(schema, pieces)
        is_whole = len(tiling) == 1  # then the kernel's own arrays are the result
        arrays: list[Any] = [
            None if is_whole else np.empty(schema.shape + schema.cell_shape(v), v.dtype)
            for v in schema.variables
        ]

        def place(region: tuple[slice, ...], values: Arrays) -> None:
            if is_whole:
                arrays[:] = values
            else:
                for target, array in zip(arrays, values, strict=True):
                    target[region] = array

        tally = _run(scheduler, Job(question), cells, tiling, (1, 1), how.progress, place)
    return schema.dataset(arrays), tally


def _require_room(cells: int, schema: Schema) -> None:
    needed = cells * schema.bytes_per_cell
    if needed < _ALWAYS_FITS:
        return
    import psutil
    from distributed.system import memory_limit  # it knows the limits of a container and a cluster job

    free = min(memory_limit(), psutil.virtual_memory().available)
    if needed > _SHARE_OF_MEMORY * free:
        cure = {
            "scan": "Give store= (--out) to write them to disk, or keep fewer variables.",
            "basins": "Give store= (--out) to write them to disk.",
        }.get(schema.attrs["kind"], "Use fewer cells or fewer times.")
        raise ScannerError(
            f"The results of {cells:,} cells need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} "
            f"GB is free. {cure}"
        )


def _into_store(
    question: Question,
    cells: Cells,
    schema: Schema,
    how: Execution,
    location: Location,
    part: tuple[int, int],
) -> tuple[xr.Dataset, _Tally]:
    from scanner.store.reader import open_written  # imports zarr

    inferred = question.model.inferred_signed
    earlier = read_header(location)
    if not how.overwrite:
        schema = as_its_writer_saw_it(schema, earlier, inferred)
    if header := inspect_store(location, schema, overwrite=how.overwrite):
        refuse_to_mix_versions(location, header, schema)
        warn_of_states_now_signed(location, header, inferred)
    proposed = question.tiling_in_store(schema)
    with choose_scheduler(how.client, how.workers) as scheduler:
        scheduler.get_ready(question, location)
        try:
            store, schema = open_for_writing(location, schema, proposed.tile_shape, overwrite=how.overwrite)
            stored = zip(cells.columns, schema.coordinates, strict=False)  # the columns come first
            cells = replace(cells, columns={name: coordinate.values for name, coordinate in stored})
            job, tiling = Job(question, store), Tiling(cells.shape, store.tile_shape)
            tally = _run(scheduler, job, cells, tiling, part, how.progress)
            if earlier and how.overwrite:  # a last tile of the old scan may have landed on one of ours
                _run(scheduler, job, cells, tiling, part, False)
        except KeyboardInterrupt as interrupt:
            again = "the same scan again" + (", without overwrite," if how.overwrite else "")
            interrupt.add_note(f"The finished tiles are in {location}. Run {again} to resume.")
            raise
    if header and part[1] == 1:  # a part would walk the whole store for the sake of its own few files
        location.remove_drafts(header.arrays.keys() & location.entries())
    return open_written(store), tally


def _run(
    scheduler: Scheduler,
    job: Job,
    cells: Cells,
    tiling: Tiling,
    part: tuple[int, int],
    progress: bool | None,
    place: Callable[[tuple[slice, ...], Arrays], None] | None = None,
) -> _Tally:
    tally, lock, bar = _Tally(), threading.Lock(), None
    if wants_bar(progress):
        bar = open_bar(cells.size if part[1] == 1 else sum(tile.size for tile in tiling.part(*part)))

    def collect(outcome: Outcome) -> None:
        if place is not None:
            place(outcome.tile.region, outcome.arrays)
        with lock:
            tally.hit_zero |= outcome.hit_zero
            tally.cells_computed += outcome.cells_computed
            if bar is not None:
                bar.update(outcome.tile.size)

    try:
        scheduler.run(job, cells, tiling.part(*part), collect)
    finally:
        if bar is not None:
            bar.close()
    return tally
