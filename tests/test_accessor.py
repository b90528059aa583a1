import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "imports",
    [
        "import xarray, scanner",
        "import scanner, xarray",
        "import scanner, importlib.util; importlib.util.find_spec('xarray'); import xarray",
        "from scanner import open_scan; import xarray",
    ],
)
def test_importing_scanner_is_enough_in_any_order(imports):
    ask = "print(xarray.Dataset({'regime': ('a', [4, 4, 4, 0])}).regimes.mask('coexistence').mean().item())"
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", f"{imports}; {ask}"],
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("0.75\n", "")
