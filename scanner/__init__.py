"""Maps of who survives in prey, disease and predator models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scanner._registration import register_accessor as _register_accessor
from scanner._version import __version__
from scanner.errors import ScannerError

# Imported on first use, so that `scanner --help` does not wait for SymPy, xarray or numba.
_HOMES = {
    "plot_bifurcation": "scanner.plot.dynamics.bifurcation",
    "plot_phase_portrait": "scanner.plot.dynamics.portrait",
    "plot_time_series": "scanner.plot.dynamics.series",
    "save_figure": "scanner.plot.saving",
    "audit": "scanner.auditing.report",
    "boundaries": "scanner.analysis.boundaries",
    "cycle_branches": "scanner.analysis.cycles.table",
    "thresholds": "scanner.analysis.thresholds",
    "equilibria": "scanner.analysis.equilibria",
    "equilibrium_branches": "scanner.analysis.branch_table",
    "HitZeroWarning": "scanner.sweep.hit_zero",
    "basins": "scanner.sweep.basins",
    "integrate": "scanner.sweep.integrate",
    "open_scan": "scanner.store.reader",
    "rescan": "scanner.sweep.rescan",
    "scan": "scanner.sweep.scan",
    "export": "scanner.store.export",
    "read_points": "scanner.tables.file",
    "orbit_diagram": "scanner.sweep.orbits",
    "plot_orbit_diagram": "scanner.plot.dynamics.orbits",
    "formulas": "scanner.analysis.formulas.search",
    "elasticities": "scanner.analysis.sensitivity.elasticities",
    "rank_correlations": "scanner.analysis.sensitivity.correlations",
    "plot_sensitivity": "scanner.plot.sensitivity",
    "Model": "scanner.model",
    "builtin_models": "scanner.model",
    "load_model": "scanner.model",
}

if TYPE_CHECKING:
    from scanner.analysis.boundaries import boundaries
    from scanner.analysis.branch_table import equilibrium_branches
    from scanner.analysis.cycles.table import cycle_branches
    from scanner.analysis.equilibria import equilibria
    from scanner.analysis.formulas.search import formulas
    from scanner.analysis.sensitivity.correlations import rank_correlations
    from scanner.analysis.sensitivity.elasticities import elasticities
    from scanner.analysis.thresholds import thresholds
    from scanner.auditing.report import audit
    from scanner.model import Model, builtin_models, load_model
    from scanner.plot.dynamics.bifurcation import plot_bifurcation
    from scanner.plot.dynamics.orbits import plot_orbit_diagram
    from scanner.plot.dynamics.portrait import plot_phase_portrait
    from scanner.plot.dynamics.series import plot_time_series
    from scanner.plot.saving import save_figure
    from scanner.plot.sensitivity import plot_sensitivity
    from scanner.store.export import export
    from scanner.store.reader import open_scan
    from scanner.sweep.basins import basins
    from scanner.sweep.hit_zero import HitZeroWarning
    from scanner.sweep.integrate import integrate
    from scanner.sweep.orbits import orbit_diagram
    from scanner.sweep.rescan import rescan
    from scanner.sweep.scan import scan
    from scanner.tables.file import read_points

__all__ = [
    "HitZeroWarning",
    "Model",
    "ScannerError",
    "__version__",
    "audit",
    "basins",
    "boundaries",
    "builtin_models",
    "cycle_branches",
    "elasticities",
    "equilibria",
    "equilibrium_branches",
    "export",
    "formulas",
    "integrate",
    "load_model",
    "open_scan",
    "orbit_diagram",
    "plot_bifurcation",
    "plot_orbit_diagram",
    "plot_phase_portrait",
    "plot_sensitivity",
    "plot_time_series",
    "rank_correlations",
    "read_points",
    "rescan",
    "save_figure",
    "scan",
    "thresholds",
]

_register_accessor()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'scanner' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
