"""`scanner run`, `rescan` and `basins`."""

import math
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import scanner
from scanner import ScannerError
from scanner.cli import audits, cells, exports, figures, models, stores, values
from scanner.cli.terminal import say, say_json
from scanner.kernel.compiling.watch import CompileWatch

if TYPE_CHECKING:
    import xarray as xr

_MAX_CELLS_READ_BY_A_PART = 10**7
_ATTRACTORS_LISTED = 8  # unasked, for one cell that is not saved: a further dimension would change a file


def run(arguments: Namespace) -> int:
    if arguments.audit and arguments.part:
        raise ScannerError("--audit checks a whole scan. Run `scanner audit STORE` once the parts are done.")
    options = _options(arguments)
    model = models.load(arguments)
    options |= models.fixed_values(arguments, model.states) | cells.read_cells(arguments, model)
    if not arguments.json:
        cells.say_cells({"vary": cells.standard_axes(model)} | options, model)
    return _finish(arguments, partial(scanner.scan, model, **options), options.get("points"), arguments.audit)


def rescan(arguments: Namespace) -> None:
    arguments.out = arguments.out or arguments.store
    options = _options(arguments)
    window = values.named("--window", arguments.window, values.window, "h1=0.1:0.2:500")
    stored = scanner.open_scan(arguments.store)
    options |= models.fixed_values(arguments, stores.attribute(stored, "model").get("equations", ()))
    _finish(arguments, partial(scanner.rescan, stored, window or None, **options))


def basins(arguments: Namespace) -> None:
    options = _options(arguments)
    model = models.load(arguments)
    options |= models.fixed_values(arguments, model.states) | cells.read_cells(arguments, model)
    box = values.named("--box", arguments.box, values.span, "S=0:10")
    if not box:
        given = {*options["initial"], *options.get("vary", ()), *options.get("points", ())}
        box = {name: (0, 2 * start) for name, start in model.initial.items() if start and name not in given}
    if not box:
        raise ScannerError("Say which starts to draw, as in --box S=0:10.")
    options |= {"box": box, "samples": arguments.samples, "seed": arguments.seed}
    is_saved = arguments.out is not None or arguments.export is not None
    usual = 0 if is_saved or "vary" in options or "points" in options else _ATTRACTORS_LISTED
    options["attractors"] = usual if arguments.attractors is None else arguments.attractors
    if not arguments.json:
        cells.say_cells(options, model)
    _finish(arguments, partial(scanner.basins, model, **options), options.get("points"))


def _options(arguments: Namespace) -> dict[str, Any]:
    """Only what was given, so that the defaults are the library's, or the stored scan's."""
    figures.check(arguments, arguments.plot, arguments.out)
    exports.check_results(arguments)
    options = {
        name: getattr(arguments, name)
        for name in ("overwrite", "workers", "progress", "dt", "rtol", "t_max", "extinct_below")
    }
    options |= {"store": arguments.out, "client": arguments.scheduler, "part": values.part(arguments.part)}
    options |= {name: getattr(arguments, name, None) for name in ("refine", "lyapunov", "peaks")}
    if keep := getattr(arguments, "keep", None):
        options["keep"] = values.names(",".join(keep))
    return {name: value for name, value in options.items() if value is not None}


def _finish(
    arguments: Namespace, compute: Callable[[], "xr.Dataset"], points: Any = None, audit: bool = False
) -> int:
    sys.stdout.flush()  # a job's log shows the axes while the scan runs
    began = time.perf_counter()
    with CompileWatch() as compiling, warnings.catch_warnings():
        if arguments.command == "run" and not arguments.keep:  # the summary says it, with counts
            warnings.simplefilter("ignore", scanner.HitZeroWarning)
        dataset = compute()
    seconds = max(0.0, time.perf_counter() - began - compiling.seconds)
    checked = scanner.audit(dataset) if audit else None

    if arguments.json:
        facts = stores.describe(dataset) | ({} if points is None else {"headings": points.attrs["headings"]})
        say_json(facts | ({} if checked is None else {"audit": audits.describe(checked)}))
    elif arguments.part and math.prod(stores.cell_sizes(dataset).values()) > _MAX_CELLS_READ_BY_A_PART:
        # If every member of a job array read the whole store, that could cost more than the scan.
        say(_account(dataset, seconds), "This part is done. `scanner info STORE` reports on the whole scan.")
    else:
        say(_account(dataset, seconds))
        stores.say_results(dataset)
        if checked is not None:
            say("")
            audits.say_audit(checked)
    if arguments.export is not None:
        scanner.export(dataset, arguments.export, overwrite=arguments.overwrite)
    if arguments.plot is not None:
        figures.draw(dataset, arguments.plot, arguments)
    written = [path for path in (arguments.out, arguments.export, arguments.plot) if path is not None]
    if written and not arguments.json:
        say(f"Saved in {' and '.join(written)}.")
    return 0 if checked is None else audits.status(checked)


def _account(dataset: "xr.Dataset", seconds: float) -> str:
    name = stores.attribute(dataset, "model").get("name") or "model"
    computed = dataset.encoding["cells_computed"]
    if not computed:
        return f"{name}: nothing was left to compute."
    return f"{name}: computed {computed:,} {'cell' if computed == 1 else 'cells'} in {seconds:.1f} s."
