"""The reference pages list all that is public."""

import inspect
import re
from pathlib import Path

import pytest

import scanner
from scanner.accessor import Regimes
from scanner.cli import main

DOCS = Path(__file__).parents[1] / "docs"


def test_the_api_page_has_every_public_name_with_its_arguments():
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    public = {name: getattr(scanner, name) for name in scanner.__all__}
    public |= {name: member for name, member in vars(Regimes).items() if not name.startswith("_")}
    assert [name for name in public if not re.search(rf"`{name}[`(]", page)] == []
    for name in scanner.__all__:
        if (shown := re.search(rf"`{name}\(([^.)]*)\)`", page)) is not None:
            assert re.findall(r"\w+", shown[1]) == list(inspect.signature(public[name]).parameters)


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "rescan",
        "models",
        "info",
        "audit",
        "plot",
        "export",
        "equilibria",
        "thresholds",
        "boundaries",
        "best",
        "basins",
        "formulas",
        "elasticities",
        "rank-correlations",
        "orbit-diagram",
    ],
)
def test_the_command_page_has_every_option(command, capsys):
    assert main([command, "--help"]) == 0
    options = set(re.findall(r"--[a-z][a-z-]+", capsys.readouterr().out))
    assert options <= set(re.findall(r"--[a-z][a-z-]+", (DOCS / "command.md").read_text(encoding="utf-8")))
