"""Which states a figure of a model's dynamics shows, and what it calls them."""

from collections.abc import Iterable

from scanner.errors import ScannerError, nearest_match
from scanner.model import Model
from scanner.names import find_name
from scanner.plot.lettering import Lettering


def described(lettering: Lettering, model: Model, name: str) -> str:
    return lettering.described(name, model.meanings.get(name))


def chosen_states(model: Model, species: str | Iterable[str] | None) -> list[str]:
    names = list(model.states if species is None else [species] if isinstance(species, str) else species)
    if not names:
        raise ScannerError("`species` is empty. Name the states to draw, or leave it out.")
    for name in names:
        if find_name(name, model.states) is None:
            raise ScannerError(f"The model has no state {name!r}. {nearest_match(str(name), model.states)}")
    return [find_name(name, model.states) or name for name in names]
