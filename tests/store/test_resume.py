import errno
import itertools
import json
import os
import shutil
from functools import partial

import numpy as np
import pytest

import scanner
from scanner import ScannerError
from scanner.store import location
from scanner.sweep import releases, run

AXES = {"h1": np.linspace(0.01, 0.54, 64), "m": np.linspace(0, 0.99, 64)}
TILE = 32 * 32


def scan(store, vary=AXES, **arguments):
    return scanner.scan("melese2020", vary, store=store, **arguments)


def files_of(store):
    return {str(path.relative_to(store)): path.read_bytes() for path in store.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    store = tmp_path_factory.mktemp("unbroken")
    scan(store)
    return store


@pytest.fixture
def store(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "map.zarr")


DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-5]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "deleted": lambda path: path.unlink(),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_any_array_costs_only_its_tile(store, unbroken, damage):
    for array in (path for path in store.iterdir() if path.is_dir()):
        DAMAGE[damage](max(path for path in (array / "c").rglob("*") if path.is_file()))
        DAMAGE[damage](array / "zarr.json")
        assert scan(store).encoding["cells_computed"] == (0 if array.name in (*AXES, "species") else TILE)
    assert files_of(store) == files_of(unbroken)


def test_a_damaged_chunk_reads_as_not_computed(store):
    DAMAGE["cut"](store / "regime/c/0/1")
    with pytest.warns(UserWarning, match="damaged chunk of 'regime'"):
        assert (scanner.open_scan(store).regime.values == -1).sum() == TILE


class Killed(BaseException):
    pass


def die_at_operation(patch, number):
    """From the given change to the disk on, nothing more happens, as after kill -9."""
    count = itertools.count()

    def dying(real, *arguments, **options):
        if next(count) >= number:
            raise Killed
        return real(*arguments, **options)

    for name in ("write", "link", "replace", "unlink", "rmdir"):
        patch.setattr(os, name, partial(dying, getattr(os, name)))


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_kill_at_every_step_of_creating_or_replacing_is_survived(tmp_path, monkeypatch, overwrite):
    small = {"vary": {"h1": [0.1, 0.6]}, "keep": ["period"], "workers": 1}
    scan(tmp_path / "unbroken", **small)
    for step in itertools.count():
        store = tmp_path / str(step)
        if overwrite:
            scan(store, **small, parameters={"r": 2})
        try:
            with monkeypatch.context() as patch:
                die_at_operation(patch, step)
                scan(store, **small, overwrite=overwrite)
            break
        except Killed:
            is_old = overwrite and json.loads(scanner.open_scan(store).attrs["parameters"])["r"] == 2
            scan(store, **small, overwrite=is_old)
        assert files_of(store) == files_of(tmp_path / "unbroken"), step
    assert step > 10


def test_a_full_disk_is_a_clear_error_and_the_scan_resumes(tmp_path, unbroken, monkeypatch):
    room, write = [sum(map(len, files_of(unbroken).values())) * 2 // 3], os.write

    def write_while_there_is_room(descriptor, content):
        if not room[0]:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = write(descriptor, content[: room[0]])
        room[0] -= written
        return written

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", write_while_there_is_room)
        with pytest.raises(ScannerError, match=r"disk is full.*run the same scan again"):
            scan(tmp_path, workers=1)
    assert 0 < scan(tmp_path).encoding["cells_computed"] < 4 * TILE
    assert files_of(tmp_path) == files_of(unbroken)


def test_a_disk_without_hard_links_works(tmp_path, unbroken, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(os, "link", refuse)
    scan(tmp_path)
    assert files_of(tmp_path) == files_of(unbroken)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": {"alpha": 0.3}}, "parameter alpha: 0.25 in the store, 0.3 now"),
        ({"initial": {"s": 0.1}}, "the start of s: 0.5 in the store, 0.1 now"),
        ({"t_max": 100}, "t_max: "),
        ({"keep": ["yield"]}, "the variables kept: .* regime, yield now"),
        ({"vary": {**AXES, "m": np.linspace(0, 0.99, 65)}}, "the values of m: 64 values .* 65 values"),
        ({"vary": {**AXES, "m": np.r_[0, 0.001, AXES["m"][2:]]}}, "the values of m: as many"),
        ({"vary": dict(reversed(AXES.items()))}, "the axes: h1, m in the store, m, h1 now"),
    ],
)
def test_a_different_scan_is_refused_with_what_differs(store, unbroken, change, message):
    with pytest.raises(ScannerError, match=message):
        scan(store, **change)
    assert files_of(store) == files_of(unbroken)


def test_a_models_equations_count_and_its_title_does_not(store):
    data = scanner.load_model("melese2020").to_dict() | {"title": "Renamed"}
    assert scanner.scan(scanner.Model.from_dict(data), AXES, store=store).encoding["cells_computed"] == 0
    data["equations"]["p"] = "-p"
    with pytest.raises(ScannerError, match="the equation of p"):
        scanner.scan(scanner.Model.from_dict(data), AXES, store=store)


def test_so_does_a_section_of_the_model_that_this_release_does_not_know(store):
    root = json.loads((store / "zarr.json").read_text())
    model = json.loads(root["attributes"]["model"]) | {"seasons": [{"every": 1}]}
    root["attributes"]["model"] = json.dumps(model)
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(ScannerError, match=r"the model's seasons: .*every.* in the store, absent now"):
        scan(store)


def test_the_loser_of_a_race_between_different_scans_is_refused(store, unbroken, monkeypatch):
    read, looked = location.Folder.read, []

    def absent_at_first(folder, key):
        looked.append(key)
        return read(folder, key) if len(looked) > 1 else None

    monkeypatch.setattr(run, "inspect_store", lambda *_, **__: None)
    monkeypatch.setattr(location.Folder, "read", absent_at_first)
    with pytest.raises(ScannerError, match="different scan"):
        scan(store, parameters={"alpha": 0.3})
    assert files_of(store) == files_of(unbroken)


def test_a_scan_whose_store_is_replaced_stops_writing(tmp_path, unbroken, monkeypatch):
    open_for_writing = run.open_for_writing

    def replaced_once_open(*arguments, **options):
        tiles = open_for_writing(*arguments, **options)
        shutil.copytree(unbroken, tmp_path, dirs_exist_ok=True)
        (tmp_path / "regime/c/0/0").unlink()
        return tiles

    monkeypatch.setattr(run, "open_for_writing", replaced_once_open)
    with pytest.raises(ScannerError, match="removed or replaced"):
        scan(tmp_path, parameters={"alpha": 0.3})
    assert not (tmp_path / "regime/c/0/0").exists()


def test_another_release_opens_a_finished_store_but_does_not_add_to_it(store, monkeypatch):
    monkeypatch.setattr(releases, "__version__", "99.0")
    assert scan(store).encoding["cells_computed"] == 0
    (store / "regime/c/0/0").unlink()
    with pytest.raises(ScannerError, match="was begun by"):
        scan(store)


def test_overwrite_replaces_our_arrays_and_keeps_a_users_file(store):
    (store / "notes.txt").write_text("mine")
    assert scan(store, {"h2": [0.1]}, keep=[], overwrite=True).regime.dims == ("h2",)
    assert {path.name for path in store.iterdir()} == {"zarr.json", "regime", "h2", "notes.txt"}


def test_a_folder_with_only_litter_and_drafts_is_empty(tmp_path):
    for name in (".DS_Store", "._.DS_Store", "zarr.json.1.partial", "._zarr.json.1.partial"):
        (tmp_path / name).touch()
    assert scan(tmp_path, {"h1": [0.1]}).encoding["cells_computed"] == 1


@pytest.mark.parametrize(
    "foreign",
    [
        {"thesis.tex": "years of work"},
        {"regime/c/0": "not ours"},
        {"zarr.json": '{"zarr_format": 3, "node_type": "group", "attributes": {"format_version": 1}}'},
        {"zarr.json": "[", "data": "kept"},
    ],
)
@pytest.mark.parametrize("overwrite", [False, True])
def test_what_is_not_ours_is_never_touched(tmp_path, foreign, overwrite):
    for name, text in foreign.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    before = files_of(tmp_path)
    with pytest.raises(ScannerError, match="not a store written by"):
        scan(tmp_path, overwrite=overwrite)
    with pytest.raises(ScannerError, match="is a file"):
        scan(tmp_path / next(iter(foreign)), overwrite=overwrite)
    assert files_of(tmp_path) == before
