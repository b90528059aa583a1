"""Windows' rule, on any system: a file that is open can be neither renamed, replaced nor deleted."""

import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from scanner import ScannerError
from scanner.store.location import Folder, base, folder


@pytest.fixture(autouse=True)
def windows(monkeypatch, no_waiting):
    def unless_open(real):
        def call(*paths, **options):
            held = set()
            with suppress(OSError):
                held = {file.path for file in psutil.Process().open_files()}
            if held.intersection(map(os.path.realpath, paths)):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return real(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, unless_open(getattr(os, name)))


def test_parts_start_together(place, monkeypatch):
    place.neighbour.scan(1)
    monkeypatch.setattr(base, "PAUSES", (0.01,) * 500)
    both, write = threading.Barrier(2), os.write

    def both_hold_a_draft(descriptor, content):
        with suppress(threading.BrokenBarrierError):
            both.wait(0.3)
        return write(descriptor, content)

    monkeypatch.setattr(os, "write", both_hold_a_draft)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda number: place.scan(1, part=(number, 2)), (1, 2)))
    assert place.files() == place.neighbour.files()


def test_a_file_that_a_reader_holds_is_waited_for(tmp_path, monkeypatch):
    store = Folder(str(tmp_path))
    store.write("a", b"old")
    with open(tmp_path / "a", "rb") as reader:
        store.write("a", b"old")
        with pytest.raises(ScannerError, match="used by another process"):
            store.write("a", b"new")
        with pytest.raises(ScannerError, match=r"Cannot remove 'a'.*used by another process"):
            store.remove("a")
        monkeypatch.setattr(folder.time, "sleep", lambda _: reader.close())
        store.write("a", b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"new"}
