from argparse import Namespace

import pytest

import scanner
from scanner.cli.signals import Interrupts
from scanner.errors import ClusterError


def test_the_flag_adds_events_and_models_shows_them(command):
    line, table = "every 2 from 1: x = x/2, count pulse = x/2", '{"when": "x < E", "set": {"x": 1}}'
    shown = command(f"models stock.toml --events '{line}' --events '{table}'").out
    assert f"\n{line}\nwhen x < E: x = 1.0\n" in shown
    assert "not understood as an event" in command("models stock.toml --events x=1", status=2).err


def test_a_lost_cluster_is_not_the_users_mistake(command, monkeypatch):
    def lose(*_, **__):
        raise ClusterError("The connection was lost.")

    monkeypatch.setattr(scanner, "scan", lose)
    assert "was lost" in command("run stock.toml --vary E=0:1:3", status=1).err


@pytest.mark.parametrize(
    ("existed", "is_begun", "overwrite", "kept"),
    [(0, 0, False, False), (0, 1, False, True), (1, 0, False, True), (1, 0, True, False), (1, 1, True, True)],
)
def test_a_stop_promises_tiles_only_if_the_scan_has_a_store(
    tmp_path, capsys, existed, is_begun, overwrite, kept
):
    if existed:
        (tmp_path / "zarr.json").write_text("old")
    interrupts = Interrupts(Namespace(command="run", out=str(tmp_path), overwrite=overwrite), False)
    if is_begun:
        (tmp_path / "draft").write_text("new")
        (tmp_path / "draft").replace(tmp_path / "zarr.json")
    interrupts.report()
    assert ("tiles are kept" in capsys.readouterr().err) == kept
