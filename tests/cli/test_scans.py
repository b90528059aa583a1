import json
import re

import pytest

import scanner
from scanner.kernel.compiling import watch


def test_a_refined_scan_is_reported_again_from_its_store(command):
    line = "run stock.toml --vary r=0.503:1:90 --vary E=0:1.1:80 --refine --out map.zarr"
    done = command(line)
    computed = int(scanner.open_scan("map.zarr").computed.sum())
    assert f"computed {computed:,} cells" in done.out and computed < 2000
    assert "nothing was left" in command(line).out
    assert "nothing was left" in command("rescan map.zarr").out
    assert "refine: True in the store, False now" in command("rescan map.zarr --no-refine", status=2).err
    assert "computed 7,200 cells" in command("rescan map.zarr --no-refine --out full.zarr").out


def test_cached_code_is_loaded_in_silence(command):
    command("run stock.toml --vary E=0.1,0.2")
    assert not command("run stock.toml --vary E=0.1,0.2").err


@pytest.mark.parametrize(
    ("function", "line"),
    [
        ("scan", "run stock.toml --vary E=0.1,0.2"),
        ("audit", "audit map.zarr"),
        ("thresholds", "thresholds stock.toml E=0:2"),
    ],
)
def test_any_command_says_that_it_compiles_and_for_how_long(command, monkeypatch, function, line):
    command("run stock.toml --vary E=0.1,0.2 --out map.zarr")
    real = getattr(scanner, function)

    def compile_twice_and_call(*arguments, **options):
        for _ in range(2):
            with watch.compiling():
                pass
        return real(*arguments, **options)

    monkeypatch.setattr(scanner, function, compile_twice_and_call)
    done = command(f"{line} --json")
    assert re.fullmatch(r"scanner: compiling\. .*\nscanner: compiling took [\d.]+ s\.\n", done.err)
    assert json.loads(done.out)
