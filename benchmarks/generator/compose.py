"""Choose the parts of one model, and its points."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.generator import changes, enemies, hosts
from benchmarks.generator.draft import Draft
from benchmarks.generator.timed import add_some
from scanner import Model

NO_ROLE = ".* no role, though other states do"  # a warning: nutrients and guts have none by design
_BASES = {"growth": 0.48, "inflow": 0.14, "chemostat": 0.1, "closed": 0.12, "outbreak": 0.13, "neutral": 0.03}
_TIME_UNITS = (1e-3, 1 / 52, 1, 30, 365)
_DENSITY_UNITS = (1e-9, 1e-3, 1e3, 1e6, 1e10)


@dataclass(frozen=True)
class Generated:
    model: Model
    points: pd.DataFrame
    features: tuple[str, ...]


def generate(seed: int, number: int, points: int = 50, timed: bool = False) -> Generated:
    """The same seed and number give the same model, and the same first points.

    `timed` adds a delay, an event or both, unless the model conserves something.
    """
    d = Draft(np.random.default_rng([seed, number]))
    if d.chance(0.4):
        d.feature("real units")
        d.time_unit, d.density_unit = d.pick(_TIME_UNITS), d.pick(_DENSITY_UNITS)
    d.state("X", 0.3, 2, "prey")
    base = d.rng.choice(list(_BASES), p=list(_BASES.values()))
    if base == "neutral":
        enemies.neutral_pair(d)
    else:
        _community(d, base)
        _pressures(d)
    if base == "closed":
        hosts.recycle(d)
    if d.fluxes and d.chance(0.2):
        changes.tally(d)
    if timed and base != "neutral" and not d.has("closed total", "closed outbreak"):
        add_some(d)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", NO_ROLE)
        model = Model(
            {state: d.equation(state) for state in d.rng.permutation(list(d.terms)).tolist()},
            d.parameters,
            d.initial,
            roles=d.roles if d.chance(0.7) else None,
            definitions=d.definitions,
            outputs=d.outputs,
            signed=d.signed,
            events=d.events,
            name=f"generated_{seed}_{number}",
            title=", ".join(d.features),
        )
    varied = d.rng.choice(list(d.ranges), d.pick([2, 3]), replace=False).tolist()
    rows = [[d.ranges[name].draw(d.rng) for name in varied] for _ in range(points)]
    return Generated(model, pd.DataFrame(rows, columns=varied), tuple(d.features))


def _community(d: Draft, base: str) -> None:
    is_sick = base == "outbreak" or d.chance(0.8 if base == "inflow" else 0.35)
    if is_sick:
        hosts.disease_classes(d)
    if base == "outbreak":
        d.feature("closed outbreak")
    elif base == "growth":
        hosts.growth_law(d)
    elif base == "inflow":
        hosts.inflow(d)
    else:
        hosts.nutrient(d, is_closed=base == "closed")
    if is_sick:
        hosts.disease(d, has_deaths=base != "outbreak")
    if base == "outbreak":
        return
    if not is_sick and d.chance(0.25):
        hosts.competitor(d)
    if d.chance(0.35 if is_sick else 0.8):
        enemies.predator(d, "P", "X")
        if not is_sick and d.chance(0.2):
            enemies.predator(d, "Z", "P", pace=0.3)


def _pressures(d: Draft) -> None:
    is_open = not d.has("closed total", "closed outbreak")
    for part, probability in (
        (hosts.refuge, 0.08 * is_open),
        (enemies.harvest, 0.35 * (not d.has("closed outbreak"))),
        (enemies.lockdown, 0.15 * d.has("disease")),
        (enemies.stocking, 0.1 * is_open),
        (changes.log_density, 0.06 * is_open),
        (changes.trait, 0.08),
        (changes.season, 0.27),
        (changes.event, 0.25),
    ):
        if d.chance(probability):
            part(d)
