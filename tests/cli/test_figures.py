"""The flags of the commands that draw."""

import re
from dataclasses import fields
from pathlib import Path

import pytest

from scanner.cli.arguments import build_parser
from scanner.plot.look import Look

RUN = "run stock.toml --vary E=0:2:9 --vary r=0.5:1.5:9"


def svg(name):
    """Its width in mm, and its text."""
    text = Path(name).read_text(encoding="utf-8")
    return float(re.search(r'<svg[^>]* width="([\d.]+)pt', text)[1]) / 72 * 25.4, text


@pytest.mark.parametrize(
    "line",
    ["run M", "rescan S", "basins M", "plot S", "thresholds M a=0:1", "time-series M", "phase-portrait M"],
)
def test_every_command_that_draws_has_a_flag_for_each_option_of_size_and_style(line):
    assert {field.name for field in fields(Look)} <= set(vars(build_parser().parse_args(line.split())))


def test_a_map_for_one_column(command):
    command(
        f"{RUN} --plot map.svg --width 85 --name extinction=II --colours extinction=#123456 --xlabel effort"
    )
    width, text = svg("map.svg")
    assert width == pytest.approx(85, abs=0.01)
    assert all(words in text for words in (">II<", "II: extinction", ">effort<", "#123456"))


def test_a_time_series_has_a_run_for_each_value_and_start(command):
    command("time-series stock.toml s.svg --vary E=0.1,0.3 --from x=1 --from x=2 --until 5 --figsize 4,3")
    width, text = svg("s.svg")
    assert width == pytest.approx(101.6)
    assert len(set(re.findall(r">E = 0\.[13], x\(0\) = [12]<", text))) == 4


def test_a_bifurcation_diagram_takes_the_same_flags(command):
    command("thresholds stock.toml E=0:3 --set r=1.75 --plot d.svg --width 85 --legend none")
    width, text = svg("d.svg")
    assert width == pytest.approx(85, abs=0.01) and ">1.75<" in text and "stable" not in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{RUN} --width 85", "Give --plot"),
        (f"{RUN} --plot m.eps --width 3.35", "in mm"),
        (f"{RUN} --plot m.eps --legend left", "The choices are"),
        (f"{RUN} --plot m.eps --colors y=red", "no regime, state"),
        (f"{RUN} --plot m.eps --name extinct=I", "Did you mean 'extinction'"),
        (f"{RUN} --plot m.eps --levels a,b", "not a number"),
        ("phase-portrait stock.toml --until 1", "two or three"),
    ],
)
def test_a_mistake_is_refused_before_any_work(command, line, message):
    done = command(line, status=2)
    assert message in done.err and "computed" not in done.out
    assert [path.name for path in Path().iterdir()] == ["stock.toml"]
