"""How the stores beside this file were made. Every release must open them: never make them again."""

from pathlib import Path

import scanner
from tests.store.places import Place

HERE = Path(__file__).parent


def with_release_0_1_0():
    scanner.scan("melese2020", {"h1": [0.2, 0.6], "alpha": [0.28, 0.3]}, store=HERE / "format_1.zarr")


def basins_with_release_0_1_0():
    allee = scanner.Model({"x": "x*(x - A)*(1 - x)"}, {"A": 0.3}, {"x": 0.5})
    scanner.basins(
        allee, {"A": [0.25, 0.5]}, box={"x": (0, 1)}, samples=8, store=HERE / "format_1_basins.zarr"
    )


def with_release_0_2_0():
    Place(str(HERE / "format_1_stamped.zarr")).scan(2, [0.5, 1.5])
