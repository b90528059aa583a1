"""The commands and their options."""

from argparse import ArgumentParser, BooleanOptionalAction, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from scanner import __version__
from scanner.cli.figure_arguments import FORMATS, add_look, add_map, add_runs
from scanner.settings import SCAN_RTOL, T_MAX
from scanner.text import printable

_EXAMPLES = """\
examples:
  scanner models
  scanner run melese2020 --out map.zarr --plot map.png
  scanner run melese2020 --vary h1=0:0.55:1000 --vary m=0:0.99:1000 --set alpha=0.3 --out big.zarr
  scanner thresholds melese2020 h1=0:0.55

`scanner COMMAND --help` lists a command's options."""


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"scanner: error: {printable(message)}. See `{self.prog} --help`.\n")


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="scanner",
        description="Maps of who survives in prey, disease and predator models.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"eco-scanner {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, handler: str, summary: str) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        added.set_defaults(handler=handler)
        return added

    run = command("run", "scans:run", "scan a model, or resume a scan that was stopped")
    _model(run)
    _cells(run, "with neither, the model's standard map")
    _results(run, has_variables=True)
    run.add_argument("--audit", action="store_true", help="then check a sample of cells, as `audit` does")
    _execution(run)
    add_map(run)

    rescan = command("rescan", "scans:rescan", "finish a stored scan, or run it again with changes")
    _store(rescan)
    rescan.add_argument(
        "--window", action="append", metavar="NAME=LO:HI[:N]", help="a new range for an axis; repeatable"
    )
    _fixed_values(rescan)
    _results(rescan, has_variables=True, out="the store to write; by default STORE itself")
    _execution(rescan)
    add_map(rescan)

    models = command("models", "models:models", "list the built-in models, or show one model")
    models.add_argument(
        "model", nargs="?", metavar="MODEL", help="a built-in name, or a .txt, .toml or .ode file"
    )
    models.add_argument("--toml", action="store_true", help="print it as a commented file to start from")
    _model_file(models)

    info = command("info", "stores:info", "describe a store: its scan, how much is done, each regime's share")
    _store(info)
    _json(info)

    audit = command("audit", "audits:audit", "check a sample of a store's cells by plain long integration")
    _store(audit)
    audit.add_argument("--samples", type=int, default=200, metavar="N", help="the most cells to check (200)")
    audit.add_argument("--seed", type=int, default=0, metavar="N", help="chooses the cells (0)")
    _json(audit)

    plot = command("plot", "figures:plot", "draw a store, finished or not")
    _store(plot)
    _file(plot, f"a {FORMATS} file; by default the store's name with .png", "--plot")
    add_map(plot)

    for name, handler, summary in (
        ("time-series", "figures:time_series", "draw densities against time"),
        (
            "phase-portrait",
            "figures:phase_portrait",
            "draw trajectories in the space of two or three species",
        ),
    ):
        drawing = command(name, handler, summary)
        _model(drawing)
        _file(drawing, f"a {FORMATS} file; by default MODEL-{name}.png", "--plot")
        add_runs(drawing, is_series=name == "time-series")

    _orbits(command("orbit-diagram", "orbits:orbit_diagram", "draw every peak against a parameter"))

    _best(command("best", "questions:best", "find a store's best harvest, among cells that meet conditions"))

    export = command("export", "stores:export", "write a store as NetCDF or as a tidy CSV table")
    _store(export)
    _file(export, "a .nc or .csv file; by default the store's name with .csv")
    export.add_argument("--overwrite", action="store_true", help="replace the file if it exists")

    equilibria = command("equilibria", "analyses:equilibria", "list the equilibria and their stability")
    _model(equilibria)
    _json(equilibria)

    thresholds = command("thresholds", "analyses:thresholds", "locate the bifurcations along a parameter")
    _model(thresholds)
    thresholds.add_argument("span", metavar="NAME=LO:HI", help="the parameter and its range")
    thresholds.add_argument("--plot", metavar="FILE", help=f"draw the bifurcation diagram: {FORMATS}")
    thresholds.add_argument(
        "--cycles",
        action=BooleanOptionalAction,
        help="also list the thresholds of cycles; --no-cycles leaves cycles out of the diagram too",
    )
    _json(thresholds)
    add_look(thresholds)

    formulas = command("formulas", "formulas:formulas", "derive the Jacobian, equilibria, R0 and stability")
    _model(formulas, has_values=False)
    formulas.add_argument("--latex", action="store_true", help="print LaTeX in place of plain text")
    formulas.add_argument("--time-limit", type=float, metavar="S", help="seconds to search for (30)")

    _sensitivity(command("elasticities", "sensitivity:elasticities", "find how much each parameter matters"))
    ranks = command(
        "rank-correlations",
        "sensitivity:rank_correlations",
        "find what matters over ranges of the parameters (PRCC)",
    )
    _sensitivity(ranks)
    ranks.add_argument(
        "ranges", nargs="*", metavar="NAME=LO:HI[:log]", help="by default every parameter, within 25%%"
    )
    ranks.add_argument("--samples", type=int, default=1000, metavar="N", help="the hypercube's size (1000)")
    ranks.add_argument("--seed", type=int, default=0, metavar="N", help="the sample's seed (0)")

    _boundaries(command("boundaries", "curves:boundaries", "give the boundary curves of a map as numbers"))

    basins = command("basins", "scans:basins", "find the share of starts that end in each regime")
    _model(basins)
    starts = basins.add_argument_group("starts")
    starts.add_argument(
        "--box",
        action="append",
        metavar="STATE=LO:HI",
        help="the range of a start; repeatable; by default, from 0 to twice each start that is not given",
    )
    starts.add_argument("--samples", type=int, default=256, metavar="N", help="starts in each cell (256)")
    starts.add_argument("--seed", type=int, default=0, metavar="N", help="the sample's seed (0)")
    starts.add_argument("--attractors", type=int, metavar="N", help="list up to N attractors of each cell")
    _cells(basins, "with neither, one cell")
    _results(basins, has_variables=False)
    _execution(basins)
    add_map(basins)
    return parser


def _store(parser: ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a path, or a URL such as s3://bucket/map.zarr")


def _file(parser: ArgumentParser, meaning: str, *aliases: str) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help=meaning)
    parser.add_argument("-o", "--out", *aliases, metavar="FILE", help="another way to give FILE")


def _json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def _model(parser: ArgumentParser, has_values: bool = True) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="a built-in name, or a .txt, .toml or XPPAUT .ode file"
    )
    group = parser.add_argument_group("model")
    if has_values:
        _fixed_values(group)
    _model_file(group)


def _model_file(group: Any) -> None:
    group.add_argument(
        "--role", action="append", metavar="ROLE=STATES", help="prey, infected or predator, as in prey=S,I"
    )
    group.add_argument(
        "--signed", action="append", metavar="NAMES", help="states that may be negative, as in u,v"
    )
    group.add_argument(
        "--events", action="append", metavar="EVENT", help="add one, as in 'every 5: N = N/2'; repeatable"
    )
    group.add_argument("--encoding", metavar="NAME", help="the code page of your files, such as cp1251")


def _fixed_values(group: Any) -> None:
    group.add_argument(
        "--set", action="append", metavar="NAME=VALUE", help="fix a parameter or a state's start; repeatable"
    )
    group.add_argument(
        "--start", "--initial", action="append", metavar="STATE=VALUE", help="a state's start; repeatable"
    )


def _cells(parser: ArgumentParser, default: str) -> None:
    group = parser.add_argument_group(f"cells ({default})")
    group.add_argument(
        "--vary",
        action="append",
        metavar="NAME=VALUES",
        help="an axis: LO:HI:N with both ends, LO:HI:N:log, or a list A,B,C; repeatable",
    )
    group.add_argument(
        "--points", metavar="FILE", help="a text or .xlsx table: a row a cell, a column a name"
    )
    group.add_argument("--sheet", metavar="NAME", help="the workbook's sheet, if several hold a table")
    group.add_argument(
        "--label", action="append", metavar="COLUMN", help="carry this column of the table along"
    )
    group.add_argument(
        "--decimal", metavar="MARK", help="the table's decimal mark, if it is ambiguous: . or ,"
    )
    group.add_argument("--delimiter", metavar="MARK", help="what parts its columns: , ; | tab or space")


def _results(
    parser: ArgumentParser, has_variables: bool, out: str = "the zarr store: a path or a URL"
) -> None:
    group = parser.add_argument_group("results")
    group.add_argument("-o", "--out", metavar="STORE", help=out)
    group.add_argument("--export", metavar="FILE", help="write the result as a .csv or .nc file")
    group.add_argument(
        "--overwrite", action="store_true", help="start again, in place of the stored scan and the export"
    )
    if has_variables:
        group.add_argument(
            "--keep", action="append", metavar="NAMES", help="store only these variables, as in regime,yield"
        )
        group.add_argument(
            "--refine",
            action=BooleanOptionalAction,
            help="compute only near the edges between labels, and infer the other cells' labels",
        )
        for option, meaning in (
            ("--lyapunov", "follow each irregular cell until its `stability` is good to 3%%"),
            ("--peaks", "add `peak_count`, each state's number of peaks in a period"),
        ):
            group.add_argument(option, action=BooleanOptionalAction, help=meaning)
    group.add_argument("--plot", metavar="FILE", help=f"draw the result as a {FORMATS} file")
    _json(group)


def _orbits(parser: ArgumentParser) -> None:
    _model(parser)
    _file(parser, f"a {FORMATS} file; by default MODEL-orbit-diagram.png", "--plot")
    parser.add_argument(
        "--vary", action="append", required=True, metavar="NAME=VALUES", help="the axis, as in b=2:3:400"
    )
    parser.set_defaults(points=None, label=None, decimal=None, delimiter=None, sheet=None)  # no table
    parser.add_argument("--species", metavar="NAMES", help="the states to draw, as in S,P")
    parser.add_argument("--most", type=int, metavar="N", help="the most peaks of a state at one value (100)")
    parser.add_argument("--export", metavar="FILE", help="write the peaks as a .csv or .nc file")
    parser.add_argument("--overwrite", action="store_true", help="replace that file if it exists")
    _execution(parser, is_local=True)
    add_look(parser)


def _sensitivity(parser: ArgumentParser) -> None:
    _model(parser)
    parser.add_argument("--quantities", metavar="NAMES", help="only these states, outputs or R0, as in I,R0")
    parser.add_argument("--plot", metavar="FILE", help=f"draw a bar chart: {FORMATS}")
    _json(parser)
    add_look(parser)


def _best(parser: ArgumentParser) -> None:
    _store(parser)
    parser.add_argument(
        "variable",
        nargs="?",
        metavar="VARIABLE",
        help="an output or other variable, a state or an axis; by default the model's only output",
    )
    parser.add_argument("--minimize", action="store_true", help="find its smallest value, not its largest")
    _json(parser)
    group = parser.add_argument_group("conditions (each is repeatable)")
    for option, metavar, meaning in (
        ("--regime", "NAMES", "be in one of these regimes, as in coexistence,disease_free"),
        ("--attractor", "NAMES", "settle on one of these: equilibrium, cycle, irregular"),
        ("--keep", "NAMES", "keep these states or roles"),
        ("--lose", "NAMES", "lose these states or roles"),
        ("--floor", "[STATE=]X", "keep the trough of every survivor, or of this state, at X or above"),
        ("--margin", "[AXIS=]X", "lie at least X from collapse, in all directions or along this axis"),
        ("--collapse", "NAMES", "keep that margin from these regimes only"),
    ):
        group.add_argument(option, action="append", metavar=metavar, help=meaning)


def _boundaries(parser: ArgumentParser) -> None:
    _model(parser)
    parser.add_argument(
        "spans",
        nargs="*",
        metavar="NAME=LO:HI",
        help="two parameters and their ranges; leave them out for the standard map, or if MODEL is a store",
    )
    parser.add_argument(
        "--cycles",
        action=BooleanOptionalAction,
        default=True,
        help="also find the thresholds of cycles and the edges of basins and chaos, which are simulated",
    )
    parser.add_argument("--export", "-o", "--out", metavar="FILE", help="write the vertices as .csv or .nc")
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
    _json(parser)


def _execution(parser: ArgumentParser, is_local: bool = False) -> None:
    group = parser.add_argument_group("where it runs")
    group.add_argument(
        "--workers", type=int, metavar="N", help="threads on this machine; by default all cores"
    )
    if not is_local:
        group.add_argument(
            "--scheduler", metavar="ADDRESS", help="a running dask cluster, as tcp://HOST:8786"
        )
        group.add_argument(
            "--part", metavar="K/N", help="do the K-th of N shares, counted from 1, in a job array"
        )
    group.add_argument(
        "--progress", action=BooleanOptionalAction, help="show a bar; by default in a terminal"
    )

    group = parser.add_argument_group("numerics")
    if not is_local:
        group.add_argument(
            "--dt", type=float, metavar="X", help="pin the step; by default it is chosen for each cell"
        )
    for option, meaning in {
        "--rtol": f"the largest relative error of a step ({SCAN_RTOL:g})",
        "--t-max": f"the time at which a cell without a verdict is undecided ({T_MAX:g})",
        "--extinct-below": "set a density to zero once it falls below this; by default never",
    }.items():
        group.add_argument(option, type=float, metavar="X", help=meaning)
