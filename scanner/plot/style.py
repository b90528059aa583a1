"""The fixed colours of a map, and labels that show users' text as it is."""

import textwrap
from typing import Any

import xarray as xr

from scanner.codes import NOT_COMPUTED, Attractor, Regime
from scanner.maps.view import users_name
from scanner.text import printable

# Okabe and Ito's colours for the verdicts. Cells without one are far darker, or white.
COLOURS = {
    Regime.EXTINCTION: "#CFCFCF",
    Regime.PREY_ONLY: "#F0E442",
    Regime.DISEASE_FREE: "#56B4E9",
    Regime.PREDATOR_FREE: "#E69F00",
    Regime.COEXISTENCE: "#009E73",
    Regime.OTHER: "#CC79A7",
    Regime.UNDECIDED: "#3B1FB5",
    Regime.FAILED: "#8F0018",
    NOT_COMPUTED: "#FFFFFF",
}
LABELS = {
    Regime.EXTINCTION: "extinction",
    Regime.PREY_ONLY: "prey only",
    Regime.DISEASE_FREE: "disease-free",
    Regime.PREDATOR_FREE: "predator-free",
    Regime.COEXISTENCE: "coexistence",
    Regime.OTHER: "other",
    Regime.UNDECIDED: "undecided",
    Regime.FAILED: "failed",
    NOT_COMPUTED: "not computed",
}
# For the sets of survivors of a model without roles.
SURVIVOR_COLOURS = ("#F0E442", "#56B4E9", "#E69F00", "#0072B2", "#D55E00", "#AAEEAA")

NO_VERDICT = (int(Regime.UNDECIDED), int(Regime.FAILED), NOT_COMPUTED)
OSCILLATIONS = {
    Attractor.CYCLE: ("cycle", "////", "^"),  # label, hatch, marker
    Attractor.IRREGULAR: ("chaos or torus", "xxxx", "*"),
}
INK = "#1A1A1A"
VISIBLE_CELLS = 60  # along a panel's side; on a finer grid, a single cell is easy to miss

_BY_SPECIES = ("density_mean", "density_min", "density_max", "growth")

# A dollar sign or a backslash in a user's text is not an instruction.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def wrapped(text: object, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder=" ...", break_on_hyphens=False)


def axis_label(values: xr.DataArray, width: int = 60) -> str:
    """The meaning, then the name."""
    name = "" if values.name is None else users_name(values)
    meaning = str(values.attrs.get("long_name", name))
    if name in _BY_SPECIES:
        name = (
            str(values["species"].item())
            if "species" in values.coords and values["species"].size == 1
            else ""
        )
    if meaning == name or not name or (len(name) > 3 and meaning.startswith(f"{name} ")):
        return wrapped(meaning, width)
    return wrapped(f"{textwrap.shorten(printable(meaning), 2 * width, placeholder=' ...')} ({name})", width)
