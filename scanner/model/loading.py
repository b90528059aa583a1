"""From a name or a path to a Model."""

import os
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path

from scanner.errors import ScannerError, nearest_match
from scanner.model.model import Model
from scanner.model.roles import Roles

_BUILTIN = files("scanner.model") / "builtin"


@cache
def builtin_models() -> tuple[str, ...]:
    """The names of the models that come with the package."""
    names = (entry.name for entry in _BUILTIN.iterdir())
    return tuple(sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml")))


@cache
def _builtin(name: str) -> Model:
    return Model.from_dict(tomllib.loads((_BUILTIN / f"{name}.toml").read_text(encoding="utf-8")))


def load_model(source: Model | str | os.PathLike[str], *, roles: Roles | None = None) -> Model:
    """A built-in model by name, or the model in a .toml file or an XPPAUT .ode file."""
    if isinstance(source, Model):
        model = source
    elif source in builtin_models():
        model = _builtin(str(source))
    elif Path(source).is_file():
        model = Model.from_dict({"name": Path(source).stem, **tomllib.loads(Path(source).read_text())})
    else:
        raise ScannerError(f"There is no model {source!r}. {nearest_match(str(source), builtin_models())}")
    return model if roles is None else Model.from_dict({**model.to_dict(), "roles": roles})
