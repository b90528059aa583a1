"""The options of the commands that draw. Each has the name of its argument in Python."""

from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

FORMATS = ".png, .svg, .pdf, .eps or .tif"
_SCALES = ("linear", "log")


def add_look(parser: ArgumentParser) -> None:
    """For every command that draws. `figures.check` and `figures.save` read them."""
    group = parser.add_argument_group("the figure's size and style")
    group.add_argument("--width", type=float, metavar="MM", help="such as 85 for one column and 170 for two")
    group.add_argument("--height", type=float, metavar="MM", help="by default, what suits the width")
    group.add_argument("--figsize", metavar="W,H", help="the size in inches, in place of those")
    group.add_argument("--dpi", type=int, metavar="N", help="dots to the inch (300)")
    group.add_argument("--fontsize", type=float, metavar="PT", help="by default 8 with --width")
    group.add_argument(
        "--legend", metavar="PLACE", help="right, below, above, inside, a corner such as upper-left, or none"
    )
    group.add_argument(
        "--colors",
        "--colours",
        action="append",
        metavar="NAME=COLOUR",
        help="for a regime or a state, as in coexistence=teal; repeatable",
    )
    _switch(group, "--grey", "--gray", help="use no colour")
    _switch(group, "--typeset", help="set symbols, and text between dollar signs, as mathematics")
    for option, meaning in (("title", "over"), ("xlabel", "under"), ("ylabel", "beside")):
        group.add_argument(f"--{option}", metavar="TEXT", help=f"your own text {meaning} the figure")


def add_map(parser: ArgumentParser) -> None:
    """For every command that draws a map."""
    group = parser.add_argument_group("the figure's axes")
    group.add_argument("-x", "--x", metavar="NAME", help="the axis that runs across; by default the first")
    group.add_argument("-y", "--y", metavar="NAME", help="the axis that runs up; by default the second")
    group.add_argument("--col", metavar="NAME", help="a column of panels for each value of this axis")
    group.add_argument("--row", metavar="NAME", help="a row of panels for each value of this axis")
    group.add_argument("--col-wrap", type=int, metavar="N", help="with --col alone, the panels in a row")
    group.add_argument(
        "--at", action="append", metavar="NAME=VALUE", help="slice an axis at its nearest value; repeatable"
    )
    for axis in "xy":
        group.add_argument(f"--{axis}scale", choices=_SCALES, help="by default, as the axis was spaced")
    group = parser.add_argument_group("the figure's content")
    group.add_argument("--variable", metavar="NAME", help="draw a variable, or a state's mean density")
    group.add_argument("--cmap", metavar="NAME", help="matplotlib's colour map for that variable")
    group.add_argument("--contours", metavar="NAME", help="lay the contours of a variable on top")
    group.add_argument("--levels", metavar="N|A,B,C", help="how many contours, or their values")
    _switch(group, "--boundaries", help="lay the model's bifurcations on top")
    group.add_argument("--hatch", action=BooleanOptionalAction, help="mark cycles and chaos, as by default")
    group.add_argument(
        "--names", action=BooleanOptionalAction, help="write the regimes' names on the regions"
    )
    group.add_argument(
        "--name", action="append", metavar="REGIME=TEXT", help="write this, as in coexistence=IV; repeatable"
    )
    add_look(parser)


def add_runs(parser: ArgumentParser, is_series: bool) -> None:
    """For the commands that draw trajectories."""
    group = parser.add_argument_group("runs")
    group.add_argument("--species", metavar="NAMES", help="the states to draw, as in S,P")
    group.add_argument("--until", type=float, metavar="T", help="the last time (500)")
    group.add_argument(
        "--vary", action="append", metavar="NAME=VALUES", help="a run for each, as in E=0.1,0.8; repeatable"
    )
    group.add_argument(
        "--from", dest="starts", action="append", metavar="START", help="a run from S=1,P=2; repeatable"
    )
    parser.set_defaults(points=None, label=None, decimal=None, delimiter=None, sheet=None)  # no table
    if is_series:
        group.add_argument("--log", action="store_true", help="draw densities on a log axis")
        group.add_argument("--panels", choices=("runs", "species"), help="give each of these a panel")
    add_look(parser)


def _switch(group: Any, *flags: str, help: str) -> None:
    """None unless it is given, like the other options."""
    group.add_argument(*flags, action="store_true", default=None, help=help)
