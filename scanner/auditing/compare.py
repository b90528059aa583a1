"""In what two fates differ."""

import numpy as np

from scanner.auditing.evidence import STILL, Flags, Floats
from scanner.auditing.fates import NOT_KEPT
from scanner.auditing.measures import OUTPUT_NOTHING
from scanner.codes import Attractor
from scanner.model import Model
from scanner.model.roles import bits_of

TOLERANCE = 0.02  # of a density or an output: twice what a scan aims for
IRREGULAR_TOLERANCE = 0.25  # of a mean over chaos, of which a scan sees only a short stretch
_UNREST = 3.0  # times the change between the last windows, which may go on for a few more
_PLAIN_SWING = 1e-2  # levels: beside a Hopf point, either label suits a smaller one
_NO_SWING = 1e-5
_DEEPEST = 1e-80  # a lower trough may be stored as zero
_SIGNED_NOTHING = 1e-3  # of a signed state's largest size


def differences(model: Model, claimed: np.ndarray, found: np.ndarray) -> dict[str, Flags]:
    """For each thing compared, the cells in which it differs. What either side lacks does not differ."""
    labels = {
        "regime": claimed["regime"] != found["regime"],
        "survivors": (claimed["survivors"] != NOT_KEPT) & (claimed["survivors"] != found["survivors"]),
        "attractor": _kinds_differ(claimed, found),
    }
    same_labels = ~(labels["regime"] | labels["survivors"])
    with np.errstate(all="ignore"):
        return labels | {
            name: differs & same_labels for name, differs in _numbers(model, claimed, found).items()
        }


def differ(model: Model, claimed: np.ndarray, found: np.ndarray) -> Flags:
    return np.any(list(differences(model, claimed, found).values()), axis=0)


def _kinds_differ(claimed: np.ndarray, found: np.ndarray) -> Flags:
    oscillates = np.isin(claimed["attractor"], (Attractor.CYCLE, Attractor.IRREGULAR))
    rests = np.where(
        np.isnan(claimed["swing"]),
        found["swing"] < _NO_SWING,
        (found["swing"] < STILL) & (claimed["swing"] > _PLAIN_SWING),
    )
    swings = (claimed["attractor"] == Attractor.EQUILIBRIUM) & (found["swing"] > _PLAIN_SWING)
    return (oscillates & rests) | swings | ((claimed["attractor"] == Attractor.IRREGULAR) & found["closes"])


def _numbers(model: Model, claimed: np.ndarray, found: np.ndarray) -> dict[str, Flags]:
    is_irregular = (claimed["is_rough"] & (found["attractor"] != Attractor.EQUILIBRIUM))[:, None]
    unrest = (claimed["unrest"] + found["unrest"])[:, None]
    tolerance = np.where(is_irregular, IRREGULAR_TOLERANCE, TOLERANCE) + _UNREST * unrest
    size, low, high = found["state_size"], found["density_min"], found["density_max"]
    nothing = np.where(size > 0, _SIGNED_NOTHING * size + tolerance * np.nan_to_num(high - low), 0)
    # A trough's depth is as uncertain as the time spent falling.
    depth = np.where(size > 0, 0, np.nan_to_num(np.log(high / low)))
    states = {
        "density_mean": _apart(claimed["density_mean"], found["density_mean"], tolerance, nothing),
        "density_max": _apart(claimed["density_max"], high, tolerance, nothing) & ~is_irregular,
        "density_min": _apart(claimed["density_min"], low, tolerance * (1 + depth), nothing)
        & (~is_irregular & (abs(low) > _DEEPEST)),
    }
    outputs = _apart(claimed["outputs"], found["outputs"], tolerance, OUTPUT_NOTHING * found["output_size"])
    outputs &= ~((claimed["outputs"] == 0) & _reads_only_the_lost(model, found["survivors"]))
    return {
        **{
            f"{name} of {state}": apart[:, j]
            for name, apart in states.items()
            for j, state in enumerate(model.states)
        },
        **{f"output {name}": outputs[:, k] for k, name in enumerate(model.outputs)},
    }


def _reads_only_the_lost(model: Model, survivors: np.ndarray) -> Flags:
    """A share among the lost, such as their prevalence, has a limit, but a scan may store it as zero."""
    states = dict(zip(model.state_symbols, model.states, strict=True))
    states |= {delay.symbol: delay.state for delay in model.delays}
    read = [
        bits_of({name for symbol, name in states.items() if output.has(symbol)}, model.states)
        for output in model.output_expressions.values()
    ]
    return (survivors[:, None] & np.array(read, np.int64) == 0) & (np.array(read) != 0)


def _apart(a: Floats, b: Floats, levels: Floats, nothing: Floats) -> Flags:
    is_close = (abs(np.log(a / b)) <= levels) | (abs(a - b) <= nothing) | (a == b)
    return ~(is_close | np.isnan(a) | np.isnan(b))
