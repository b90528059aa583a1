"""A limit on the size of files stands in for a full disk. It needs a process of its own."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from scanner import export
from scanner.store.export.sheltered_file import ShelteredFile

PROGRAM = """
import gc, os, resource, sys
import h5netcdf, matplotlib.pyplot
from scanner.cli import main
store, most = sys.argv[1], resource.getrlimit(resource.RLIMIT_FSIZE)[1]
assert main(["export", store, "whole.nc"]) == 0
size = os.path.getsize("whole.nc")
os.remove("whole.nc")
tries = [("export", "map.nc", room) for room in (0, 3000, size // 2, size - 1)]
for command, name, room in [*tries, ("export", "map.csv", 3000), ("plot", "map.png", 3000)]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, most))
    assert main([command, store, name, *["--overwrite"] * (command == "export")]) == 1
    gc.collect()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs setrlimit")
def test_the_command_says_so_and_leaves_no_cut_file(place, tmp_path):
    place.scan(1, keep=None)
    (out := tmp_path / "out").mkdir()
    (out / "map.png").write_text("earlier")
    ended = subprocess.run(
        [sys.executable, "-c", PROGRAM, place.address], cwd=out, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    assert [" was not written: File too large" in line for line in ended.stderr.splitlines()] == [True] * 6
    assert {path.name: path.read_text() for path in out.iterdir()} == {"map.png": "earlier"}


def test_an_export_stops_at_the_chunk_that_does_not_fit(tmp_path, monkeypatch):
    write, offered = ShelteredFile.write, []

    def on_a_full_disk(file, buffer):
        file.error = OSError("full")
        offered.append(len(buffer))
        return write(file, buffer)

    monkeypatch.setattr(ShelteredFile, "write", on_a_full_disk)
    values = np.random.default_rng(0).random(1 << 22)
    with pytest.raises(ValueError, match="not written: full"):
        export(xr.Dataset({"v": ("x", values)}), tmp_path / "out.nc")
    assert 0 < sum(offered) < values.nbytes / 2


def test_what_did_not_fit_is_read_back(tmp_path):
    with open(tmp_path / "file", "wb+", buffering=0) as raw:
        file = ShelteredFile(raw)
        file.write(b"abcdef")
        file.error = OSError("full")
        file.seek(4)
        file.write(b"XYZ")
        file.seek(2)
        assert file.read(6) == b"cdXYZ\0"
