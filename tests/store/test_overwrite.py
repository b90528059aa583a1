"""No road leads from one scan's cells into another's result."""

import errno
import json
import os
import pickle
import shutil
from pathlib import Path

import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem

import scanner
from scanner import ScannerError
from scanner.store.location import Folder, Url
from scanner.store.tiles import TileStore
from tests.store.places import HARVESTS, TILE, cells_of, chunk_of_first_release

ALL = len(HARVESTS)
FORMAT_1 = Path(__file__).parent / "format_1.zarr"


def places(*kinds):
    return pytest.mark.parametrize("place", kinds, indirect=True)


def once(monkeypatch, owner, method, action, when=lambda *_: True):
    """Do `action` just before the first call of a method that `when` picks."""
    real, waiting = getattr(owner, method), [action]

    def after_action(*arguments, **options):
        if waiting and when(*arguments):
            waiting.pop()()
        return real(*arguments, **options)

    monkeypatch.setattr(owner, method, after_action)


@places("disk", "memory", "s3")
def test_brackets_in_a_name_are_no_pattern(place):
    place.scan(1)
    place.neighbour.put(before := place.files())
    replaced = place.scan(2, overwrite=True)
    assert replaced.encoding["cells_computed"] == cells_of(replaced, 2) == ALL
    assert place.neighbour.files() == before


@places("memory")
def test_an_array_is_not_the_prefix_of_a_users_file(place):
    place.scan(1)
    place.put({"history.txt": b"mine", "yields/notes.txt": b"mine too"})
    place.scan(2, overwrite=True, keep=[])
    assert set(place.location.entries()) == {"zarr.json", "h", "regime", "history.txt", "yields"}


@places("s3")
def test_a_bucket_that_refuses_deletes_keeps_its_scan(place, service):
    service.refuse = lambda request: request["REQUEST_METHOD"] == "DELETE" and (403, "AccessDenied")
    with place.location.probe():
        assert cells_of(place.scan(1), 1) == ALL
    before = place.files()
    with pytest.raises(ScannerError, match=r"Cannot remove 'regime'.*AccessDenied"):
        place.scan(2, overwrite=True)
    assert place.files() == before


@places("memory")
def test_a_delete_that_fails_in_silence_is_noticed(place, monkeypatch):
    place.scan(1)
    remove = MemoryFileSystem.rm_file
    monkeypatch.setattr(MemoryFileSystem, "rm_file", lambda fs, path: "yield/c/1" in path or remove(fs, path))
    with pytest.raises(ScannerError, match=r"Cannot remove 'yield'.*still there"):
        place.scan(2, overwrite=True)
    assert (place.open().regime == -1).all()
    assert cells_of(place.scan(1), 1) == ALL


def test_a_file_that_vanishes_does_not_end_the_removal(place, monkeypatch):
    place.scan(1)
    unlink = os.unlink

    def already_gone(*arguments, **options):
        unlink(*arguments, **options)
        raise FileNotFoundError(errno.ENOENT, "gone")

    monkeypatch.setattr(os, "unlink", already_gone)
    place.scan(2, overwrite=True, keep=[])
    assert set(place.location.entries()) == {"zarr.json", "h", "regime"}


def test_a_linked_array_is_unlinked_and_not_emptied(place):
    place.neighbour.scan(1)
    before = place.neighbour.files()
    place.scan(1)
    shutil.rmtree(f"{place.address}/yield")
    os.symlink(f"{place.neighbour.address}/yield", f"{place.address}/yield")
    assert cells_of(place.scan(2, overwrite=True), 2) == ALL
    assert place.neighbour.files() == before


@places("disk", "memory")
@pytest.mark.parametrize("writer", ["this release", "0.1.0"])
def test_a_late_chunk_is_neither_read_nor_done(place, writer):
    place.scan(1)
    late = chunk_of_first_release(1, 1) if writer == "0.1.0" else place.files()["yield/c/1"]
    replaced = place.scan(2, overwrite=True)
    place.put({"yield/c/1": late})
    for dataset in (replaced, place.open()):
        with pytest.warns(UserWarning, match="'yield' that another scan wrote"):
            assert cells_of(dataset, 2) == TILE
    if writer == "0.1.0":
        with pytest.raises(RuntimeError, match="Zstd"):
            place.open_plainly().load()
    assert place.scan(2).encoding["cells_computed"] == TILE
    assert cells_of(place.open_plainly(), 2) == ALL


def test_a_late_axis_is_not_read_either(place):
    place.scan(1, HARVESTS / 2)
    late = place.files()["h/c/0"]
    place.scan(1, overwrite=True)
    place.put({"h/c/0": late})
    with pytest.warns(UserWarning, match="'h' that another scan wrote"):
        assert (place.open().h.values == HARVESTS).all()


def test_a_stamped_chunk_is_foreign_to_a_store_of_the_first_release(place, tmp_path):
    axes = {"h1": [0.2, 0.6], "alpha": [0.28, 0.3]}
    scanner.scan("melese2020", axes, parameters={"r": 2}, keep=[], store=tmp_path / "new")
    old = shutil.copytree(FORMAT_1, tmp_path / "old")
    shutil.copy(tmp_path / "new/regime/c/0/0", old / "regime/c/0/0")
    with pytest.warns(UserWarning, match="another scan wrote"):
        assert (scanner.open_scan(old).regime.values == -1).all()
    with pytest.raises(ScannerError, match="unfinished"):
        scanner.scan("melese2020", axes, store=old)


def test_an_overwrite_mends_a_chunk_that_lands_behind_it(place, monkeypatch):
    place.scan(1)
    late = {"yield/c/0": chunk_of_first_release(1, 0)}
    once(monkeypatch, TileStore, "write_tile", lambda: place.put(late), lambda _, at, *__: at == (1,))
    assert cells_of(place.scan(2, overwrite=True), 2) == ALL


def test_on_a_disk_the_old_scans_last_tile_never_lands(place, monkeypatch):
    overwrite = lambda: place.scan(2, overwrite=True)  # noqa: E731
    once(monkeypatch, os, "replace", overwrite, lambda _, path: path.endswith(os.path.join("yield/c/1")))
    with pytest.raises(ScannerError, match="removed or replaced"):
        place.scan(1)
    place.neighbour.scan(2)
    assert place.files() == place.neighbour.files()


@places("memory")
def test_in_a_bucket_the_old_scan_takes_its_last_tile_back(place, monkeypatch):
    once(
        monkeypatch,
        Url,
        "write",
        lambda: place.scan(2, overwrite=True),
        lambda _, key, *__: key == "yield/c/1",
    )
    with pytest.raises(ScannerError, match="removed or replaced"):
        place.scan(1)
    assert cells_of(place.open_plainly(), 2) == TILE


def test_a_scan_that_is_replaced_after_its_last_tile_does_not_return_the_other(place, monkeypatch):
    place.scan(1)
    once(monkeypatch, Folder, "remove_drafts", lambda: place.scan(2, overwrite=True))
    with pytest.raises(ScannerError, match="removed or replaced"):
        place.scan(1)


def test_a_store_that_is_removed_does_not_come_back(place, monkeypatch):
    remove = lambda: shutil.rmtree(place.address)  # noqa: E731
    once(monkeypatch, Folder, "write", remove, lambda _, key, *__: key == "regime/c/0")
    with pytest.raises(ScannerError, match="removed or replaced"):
        place.scan(1)
    assert not os.path.exists(place.address)


@places("disk", "memory")
@pytest.mark.parametrize("successor", [{}, {"keep": []}, {"harvests": [0.5]}])
def test_a_dataset_that_is_open_reads_neither_its_successor_nor_the_gaps_left(place, successor):
    old = place.scan(1)
    place.scan(2, overwrite=True, **successor)
    with pytest.raises(ScannerError, match="replaced after this dataset was opened"):
        old["yield"][TILE:].load()


def test_nor_the_gaps_of_an_overwrite_that_is_under_way(place, monkeypatch):
    old = place.scan(1, keep="survivors")  # whose gaps would read as no survivors
    read_old = lambda: old.survivors.load()  # noqa: E731
    once(monkeypatch, Folder, "write", read_old, lambda *_: "survivors" not in place.location.entries())
    with pytest.raises(ScannerError, match="replaced after this dataset was opened"):
        place.scan(2, overwrite=True)


def test_nor_does_one_of_the_first_release(tmp_path):
    store = shutil.copytree(FORMAT_1, tmp_path / "old")
    old, root = scanner.open_scan(store), json.loads((store / "zarr.json").read_text())
    root["attributes"]["note"] = "harmless"
    (store / "zarr.json").write_text(json.dumps(root))
    assert (old.regime >= 0).all()
    root["attributes"]["initial"] = json.dumps({"s": 0.1, "i": 0.1, "p": 0.1})
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(ScannerError, match="replaced after"):
        old.load()


@places("disk", "memory")
def test_no_dask_key_outlives_a_change_of_the_store(place):
    opened = [place.scan(1, part=(1, 2)), place.scan(1), place.scan(2, overwrite=True)]
    keys = [key for dataset in opened for key in dict(dataset.__dask_graph__())]
    assert len(keys) == len(set(keys)) > 0
    assert cells_of(pickle.loads(pickle.dumps(opened[-1])), 2) == ALL  # as a worker gets it


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_what_a_user_adds_with_xarray_is_read(place):
    dataset = place.scan(1)
    dataset.assign(double=2 * dataset["yield"]).assign_attrs(note="mine")[["double"]].to_zarr(
        place.address, mode="a"
    )
    again = place.scan(1)
    assert again.encoding["cells_computed"] == 0
    xr.testing.assert_equal(again["double"], 2 * dataset["yield"])
