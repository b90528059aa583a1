import json
import re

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


def test_compiling_is_announced_only_when_it_happens(command, monkeypatch):
    command("run stock.toml --vary E=0.1,0.2")
    cached = command("run stock.toml --vary E=0.1,0.2")
    assert "ompiling" not in cached.out + cached.err

    def compile_and_scan(*arguments, scan=scanner.scan, **options):
        with watch.compiling():
            pass
        return scan(*arguments, **options)

    monkeypatch.setattr(scanner, "scan", compile_and_scan)
    done = command("run stock.toml --vary E=0.1,0.2")
    assert done.err.count("compiling") == 1
    assert re.search(r"Compiling took [\d.]+ s\.\n.*computed 2 cells in [\d.]+ s", done.out)
    assert json.loads(command("run stock.toml --vary E=0.1,0.2 --json").out)["cells"] == 2
