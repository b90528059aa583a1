"""What the figures of one model's dynamics have in common."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from scanner.errors import ScannerError, nearest_match
from scanner.model import Model
from scanner.plot.style import PLAIN, wrapped

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")  # Okabe and Ito's
_DASHES = ("-", "--", ":", "-.")


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def dashes(index: int) -> str:
    """Tells states apart once the colours repeat."""
    return _DASHES[index // len(_COLOURS) % len(_DASHES)]


def described(model: Model, name: str, width: int = 40) -> str:
    meaning = model.meanings.get(name)
    return wrapped(f"{meaning} ({name})" if meaning else name, width)


def chosen_states(model: Model, species: str | Iterable[str] | None) -> list[str]:
    names = list(model.states if species is None else [species] if isinstance(species, str) else species)
    if not names:
        raise ScannerError("`species` is empty. Name the states to draw, or leave it out.")
    for name in names:
        if name not in model.states:
            raise ScannerError(f"The model has no state {name!r}. {nearest_match(str(name), model.states)}")
    return names


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placement: Any) -> None:
    if not entries:
        return
    # Blank first: matplotlib drops a label that starts with "_", and measures "$" as mathematics.
    legend = ax.legend([handle for handle, _ in entries], [" "] * len(entries), fontsize="small", **placement)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **PLAIN)


BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
