"""From a name or a path to a Model."""

import json
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path

from scanner.errors import ScannerError, nearest_match
from scanner.model import entries, limits
from scanner.model.faults import at_line, quoted
from scanner.model.model import Model
from scanner.model.roles import Roles, spelled_as
from scanner.model.signs import implied_signed
from scanner.model.text_file import read_text
from scanner.model.toml_reader import read_toml
from scanner.model.xpp_reader import read_ode

_BUILTIN = files("scanner.model") / "builtin"


@cache
def builtin_models() -> tuple[str, ...]:
    """The names of the models that come with the package."""
    names = (entry.name for entry in _BUILTIN.iterdir())
    return tuple(sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml")))


def load_model(
    source: Model | str | os.PathLike[str],
    *,
    roles: Roles | None = None,
    signed: str | Iterable[str] | None = None,
    encoding: str | None = None,
) -> Model:
    """A built-in model by name, or the model in a .toml file or an XPPAUT .ode file.

    `roles` replaces the model's own, as in ``{"prey": ["S", "I"], "infected": ["I"], "predator": ["Y"]}``.
    `signed` adds to the model's states that may be negative.
    `encoding` names the file's code page, where that is neither Unicode nor Windows-1252.
    """
    added, is_ode = entries.signed_names(signed), False
    if isinstance(source, Model):
        model = source
    elif not isinstance(source, str | os.PathLike):
        raise ScannerError(f"A model is a Model, a built-in name or a path, not {quoted(source)}.")
    elif source in builtin_models():
        model = _builtin(str(source))
    else:
        model, is_ode = _from_file(Path(os.path.expanduser(source)), encoding, added)
        added = []
        if is_ode and roles:
            roles = spelled_as(roles, model.states)
    infers = is_ode
    if roles is not None or added:
        infers |= bool(model.inferred_signed)
        declared = [name for name in model.signed if name not in model.inferred_signed]
        changes = {"roles": model.roles if roles is None else roles, "signed": [*declared, *added]}
        model = Model.from_dict(model.to_dict() | changes)
    if infers and (implied := implied_signed(model)):
        model = model.with_inferred_signed(implied)
        if is_ode:
            warnings.warn(
                f"{source}: the equations treat both signs of {', '.join(implied)} alike, so they are "
                "read as signed, and do not stop at zero. To keep one a density, give it a role.",
                stacklevel=2,
            )
    return model


@cache
def _builtin(name: str) -> Model:
    return read_toml((_BUILTIN / f"{name}.toml").read_text(encoding="utf-8"), Path(f"{name}.toml"))


def _from_file(path: Path, encoding: str | None, signed: Sequence[str]) -> tuple[Model, bool]:
    """The model, and whether it is an .ode file."""
    if not os.path.exists(path):
        if path.suffix or len(path.parts) > 1:
            raise at_line(path, None, "there is no such model file. Check the path.")
        hint = nearest_match(path.name[: limits.NAME_LENGTH], builtin_models())
        raise ScannerError(f"{quoted(path.name)} is neither a built-in model nor a file. {hint}")
    file = read_text(path, limits.FILE_BYTES, encoding)
    is_ode = _is_ode(path, file.text)
    model = (read_ode if is_ode else read_toml)(file.text, path, signed)
    file.check_guess(json.dumps({**model.to_dict(), "name": ""}, ensure_ascii=False).replace('"', " "))
    return model, is_ode


def _is_ode(path: Path, text: str) -> bool:
    """By the ending, or by the content where an editor has added its own ending."""
    if path.suffix.lower() in (".ode", ".toml"):
        return path.suffix.lower() == ".ode"
    if re.search(r"^[ \t]*\[equations\]", text, re.MULTILINE):
        return False
    if re.search(r"^[ \t]*(\w+'|d\w+/dt)[ \t]*=", text, re.MULTILINE | re.IGNORECASE):
        return True
    raise at_line(path, None, "this is not a model file. Give a .toml file or an XPPAUT .ode file.")
