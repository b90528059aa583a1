import json
import shutil
from pathlib import Path

RIVALS = "A' = A*(1 - A - c*B)\nB' = B*(1 - B - c*A)\nc = 2\nA(0) = 0.5\nB(0) = 0.4\n"


def test_rival_winners_are_listed(command):
    Path("rivals.txt").write_text(RIVALS)
    line = "basins rivals.txt --box A=0:1.6 --samples 16"
    printed = command(line).out
    assert "depends on the start in 1 of 1 cells" in printed
    assert ["75.0%", "equilibrium", "A", "1", "0"] in [row.split() for row in printed.splitlines()]
    cells = json.loads(command(f"{line} --vary c=0.5,2 --attractors 2 --export a.csv --json").out)["basins"]
    assert [[one["survivors"] for one in cell["attractors"]] for cell in cells] == [
        [["A", "B"]],
        [["A"], ["B"]],
    ]


def test_a_store_of_the_first_release_is_described_and_drawn(command):
    shutil.copytree(Path(__file__).parents[1] / "store" / "format_1_basins.zarr", "old.zarr")
    assert "The regime depends on the start in 2 of 2 cells" in command("info old.zarr").out
    command("plot old.zarr --dpi 40")
