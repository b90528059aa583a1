"""How format_1.zarr was made. Every release must open that store, so it is never made again."""

from pathlib import Path

import scanner

if __name__ == "__main__":
    scanner.scan(
        "melese2020", {"h1": [0.2, 0.6], "alpha": [0.28, 0.3]}, store=Path(__file__).parent / "format_1.zarr"
    )
