import shlex
from types import SimpleNamespace

import pytest

from scanner.cli import main

# The stock is 1 - E/r while E < r, and is lost beyond.
STOCK = """
[equations]
x = "r*x*(1 - x) - E*x"
[parameters]
r = 1
E = 0.1
[initial]
x = 0.5
[outputs]
catch = "E*x"
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds only stock.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stock.toml").write_text(STOCK)

    def run(line, status=0):
        found = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert found == status, err
        return SimpleNamespace(out=out, err=err)

    return run
