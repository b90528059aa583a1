"""The colour and mark of each regime, species, run and kind of threshold, the same in every figure."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb, to_rgba

from scanner.codes import NOT_COMPUTED, Attractor, Regime
from scanner.errors import ScannerError, nearest_match
from scanner.names import find_name
from scanner.plot.look import Look

INK = "#1A1A1A"
FAINT = "#808080"  # for what happens between unstable states
VISIBLE_CELLS = 60  # along a panel's side; on a finer grid, a single cell is easy to miss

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

# Print tells about five greys apart, so further fills have a pattern. Slanted lines are for oscillations.
Fill = tuple[str, str]
_GREY_FILLS: dict[int, Fill] = {
    Regime.EXTINCTION: ("#FAFAFA", ""),
    Regime.PREY_ONLY: ("#E0E0E0", ""),
    Regime.DISEASE_FREE: ("#C4C4C4", ""),
    Regime.PREDATOR_FREE: ("#A8A8A8", ""),
    Regime.COEXISTENCE: ("#8A8A8A", ""),
    Regime.OTHER: ("#EDEDED", "|||"),
    Regime.UNDECIDED: ("#404040", ""),
    Regime.FAILED: ("#000000", "++"),
    NOT_COMPUTED: ("#FFFFFF", "..."),
}
_GREY_SURVIVOR_FILLS: tuple[Fill, ...] = (
    *(_GREY_FILLS[code] for code in (Regime.PREY_ONLY, Regime.DISEASE_FREE, Regime.PREDATOR_FREE)),
    ("#D2D2D2", "---"),
    ("#B6B6B6", "|||"),
    ("#999999", "---"),
)

NO_VERDICT = (int(Regime.UNDECIDED), int(Regime.FAILED), NOT_COMPUTED)
OSCILLATIONS = {
    Attractor.CYCLE: ("cycle", "////", "^"),  # label, hatch, marker
    Attractor.IRREGULAR: ("chaos or torus", "xxxx", "*"),
}

# Okabe and Ito's again. With one more mark than colours, 56 species differ.
_SPECIES_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_SPECIES_GREYS = (INK, "#999999", "#5E5E5E")
_SPECIES_MARKS = "s^Dv<>pP"
_GREY_MARK_FILLS = ("#FFFFFF", INK, "#999999")
_RUN_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (9, 2)), (0, (4, 1, 1, 1, 1, 1)))

# The dashes of a kind of threshold, and its mark where no species arrives or leaves.
_THRESHOLDS: dict[str, tuple[Any, str]] = {
    "transcritical": ("-", "X"),
    "hopf": ((0, (3.5, 2)), "o"),
    "fold": ((0, (6, 1.5, 1, 1.5)), "*"),
    "singular": ((0, (1, 1.5)), "d"),
    "cycle_invasion": ((0, (8, 2.5)), "h"),
    "cycle_fold": ((0, (6, 1.5, 1, 1.5, 1, 1.5)), "P"),
    "period_doubling": ((0, (2, 1)), "v"),
    "torus": ((0, (5, 1, 2, 1)), "<"),
    "homoclinic": ((0, (11, 1.5)), ">"),
    # These come in many pieces, which marks would bury.
    "basin": ((0, (0.8, 0.8)), ""),
    "chaos": ("-", ""),
}
_OTHER_THRESHOLD = ((0, (4, 1, 1, 1, 1, 1)), "H")
_SUBJECTS = re.compile(r"(.+?) (?:invades?|vanish together|runs out)\b")


class Palette:
    """For one model, in the user's look."""

    def __init__(self, look: Look, states: Sequence[str], roles: Mapping[str, Sequence[str]]) -> None:
        self.grey, self.states = look.grey, list(states)
        infected = roles.get("infected", ())
        groups = {
            "the prey": [name for name in roles.get("prey", ()) if name not in infected],
            "the disease": infected,
            "the predator": roles.get("predator", ()),
        }
        self._state_of = {words: group[0] for words, group in groups.items() if group}
        self._state_of |= {name: name for name in self.states}
        self.own = {
            self.known_name("colors", name): _opaque(colour) for name, colour in (look.colors or {}).items()
        }

    def known_name(self, option: str, name: object) -> str:
        """A state, a regime or a set of survivors, as a legend spells it."""
        text = str(name).strip()
        if state := find_name(text, self.states):
            return state
        for label in LABELS.values():
            if re.sub("[-_ ]", "", label) == re.sub("[-_ ]", "", text.lower()):
                return label
        members = {find_name(part.strip(), self.states) for part in re.sub("[ _]only$", "", text).split("+")}
        if members <= set(self.states):
            ordered = [state for state in self.states if state in members]
            return " + ".join(ordered) + " only" * (len(ordered) == 1)
        hint = nearest_match(text, [*LABELS.values(), *self.states])
        raise ScannerError(f"{option}: {text!r} is no regime, state or set of states such as 'A + B'. {hint}")

    def regime(self, code: int) -> Fill:
        usual = _GREY_FILLS[code] if self.grey else (COLOURS[code], "..." * (code == NOT_COMPUTED))
        return self.own.get(LABELS[code], usual[0]), usual[1]

    def no_verdict(self, code: int) -> dict[str, Any]:
        """The mark of such a cell. Kinds differ in shape and size, so that none hides another."""
        rank, fill = NO_VERDICT.index(code), self.regime(code)[0]
        style = {"marker": "DXs"[rank], "markersize": (4.5, 5.6, 4.0)[rank], "zorder": (6, 7, 5)[rank]}
        return style | {"linestyle": "none", "color": fill, "mec": ink_on(fill), "mew": 0.4, "clip_on": False}

    def survivors(self, label: str, number: int) -> Fill:
        number %= len(SURVIVOR_COLOURS)
        usual = _GREY_SURVIVOR_FILLS[number] if self.grey else (SURVIVOR_COLOURS[number], "")
        return self.own.get(label, usual[0]), usual[1]

    def colour(self, state: str) -> str:
        usual = _SPECIES_GREYS if self.grey else _SPECIES_COLOURS
        return self.own.get(state, usual[self.states.index(state) % len(usual)])

    def species(self, state: str) -> dict[str, Any]:
        """The style of its line, which bears its mark wherever the colour alone would not tell it."""
        style: dict[str, Any] = {"color": self.colour(state)}
        index = self.states.index(state)
        if self.grey or index >= len(_SPECIES_COLOURS):
            # Staggered, so that the marks of lines that run together stand apart.
            style |= self._mark(state) | {"markersize": 4, "markevery": (0.02 + 0.037 * (index % 5), 0.3)}
        return style

    def _mark(self, state: str) -> dict[str, Any]:
        round_, shape = divmod(self.states.index(state), len(_SPECIES_MARKS))
        is_grey = self.grey and state not in self.own
        fill = _GREY_MARK_FILLS[round_ % len(_GREY_MARK_FILLS)] if is_grey else self.colour(state)
        return {"marker": _SPECIES_MARKS[shape], "mfc": fill, "mec": INK, "mew": 0.6}

    def subjects(self, label: str) -> list[str]:
        """Who arrives or leaves at a threshold with this label."""
        match = _SUBJECTS.match(label)
        return [who for who in re.split(", | and ", match[1]) if who in self._state_of] if match else []

    def threshold(self, kind: str, label: str) -> dict[str, Any]:
        """Dashes tell its kind. Its mark is that of the species that arrives, half filled for several."""
        dashes, marker = _THRESHOLDS.get(kind, _OTHER_THRESHOLD)
        style = {"color": INK, "linestyle": dashes, "marker": marker, "mfc": "white", "mec": INK, "mew": 0.6}
        if states := [self._state_of[who] for who in self.subjects(label)]:
            style |= self._mark(states[0])
        if len(states) > 1:
            other = INK if self.grey else self.colour(states[-1])
            style |= {"fillstyle": "left" if len(states) == 2 else "top", "markerfacecoloralt": other}
        return style | {"markersize": 7 if style["marker"] == "*" else 5}


def run_style(number: int, count: int, colour: str) -> dict[str, Any]:
    """A few runs differ in their dashes. More also go from pale to dark, and many in that alone."""
    kinds = len(_RUN_DASHES)
    return {
        "linestyle": _RUN_DASHES[number % kinds if count <= 2 * kinds else 0],
        "color": colour if count <= kinds else tint(colour, 0.3 + 0.7 * number / (count - 1)),
    }


def tint(colour: Any, strength: float) -> str:
    """Mixed with white. Nothing in a figure is transparent, because EPS cannot be."""
    return to_hex(tuple(1 - strength * (1 - np.array(to_rgb(colour))))).upper()


def ink_on(colour: Any, dark: float = 0.5) -> str:
    """White on a fill whose grey value is under `dark`."""
    return "white" if np.dot(to_rgb(colour), [0.299, 0.587, 0.114]) < dark else INK


def _opaque(colour: Any) -> str:
    return tint(colour, to_rgba(colour)[3])
