"""From a name, a path or a text to a Model."""

import json
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from scanner.errors import ScannerError, nearest_match
from scanner.model import entries, limits
from scanner.model.faults import Mistakes, at_line, quoted
from scanner.model.model import Model, quiet_model, warn_of_doubts
from scanner.model.printed.reader import read_printed
from scanner.model.roles import Roles, spelled_as
from scanner.model.signs import implied_signed
from scanner.model.text_file import read_text
from scanner.model.toml_reader import read_toml
from scanner.model.xpp_lines import read_lines
from scanner.model.xpp_reader import read_ode, regroups

_BUILTIN = files("scanner.model") / "builtin"
_TOML_TABLE = re.compile(r"^[ \t]*\[[ \t]*equations[ \t]*\]", re.MULTILINE)
_XPP_EQUATION = re.compile(r"^[ \t]*(\w++'|d\w++/dt)[ \t]*=", re.MULTILINE | re.IGNORECASE)
_XPP_COMMAND = re.compile(
    r"^[ \t]*+(@|done[ \t]*$|global[ \t]++[-+]?[01][ \t]"
    r"|(p|par|params?|i|init|n|num|number|aux)[ \t]++\w++(\(0\))?[ \t]*=)",
    re.MULTILINE | re.IGNORECASE,
)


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
    events: Sequence[Mapping[str, Any] | str] | None = None,
    encoding: str | None = None,
) -> Model:
    """A built-in model by name, or the model in a file: plain text, .toml, or XPPAUT's .ode.

    A string that holds equations, such as ``"N' = rN(1 - N); r = 1/2; N(0) = 0.1"``, is read as such a file.

    `roles` replaces the model's own, as in ``{"prey": ["S", "I"], "infected": ["I"], "predator": ["Y"]}``.
    `signed` adds to the model's states that may be negative, and `events` to its events.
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
        if isinstance(source, str) and _is_text(source):
            (model, is_ode), source = _from_string(source, added), "the model"
        else:
            model, is_ode = _from_file(Path(os.path.expanduser(source)), encoding, added)
        added = []
        if is_ode and roles:
            roles = spelled_as(roles, model.states)
    infers = is_ode
    if events is not None and not isinstance(events, list | tuple):
        raise ScannerError(f"events must be a list, with a table or a line for each, not {quoted(events)}.")
    if roles is not None or added or events:
        infers |= bool(model.inferred_signed)
        declared = [name for name in model.signed if name not in model.inferred_signed]
        changes = {"roles": model.roles if roles is None else roles, "signed": [*declared, *added]}
        model = quiet_model(model.to_dict() | changes | {"events": [*model.written_events, *(events or ())]})
    if infers and (implied := implied_signed(model)):
        model = model.with_inferred_signed(implied)
        if is_ode:
            warnings.warn(
                f"{source}: the equations treat both signs of {', '.join(implied)} alike, so they are "
                "read as signed, and do not stop at zero. To keep one a density, give it a role.",
                stacklevel=2,
            )
    if model is not source:
        warn_of_doubts(model, stacklevel=3)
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
    text, ending = _unfenced(file.text), path.suffix.lower()
    if ending == ".toml" or (ending != ".ode" and _TOML_TABLE.search(text)):
        model, is_ode = read_toml(text, path, signed), False
    elif ending == ".ode" or _XPP_COMMAND.search(text):
        model, is_ode = read_ode(text, path, signed), True
    elif "=" in text:
        model, is_ode = _printed_or_ode(text, path, signed)
    else:
        raise at_line(
            path, None, "this is not a model file. Give equations as text, a .toml or an .ode file."
        )
    file.check_guess(json.dumps({**model.to_dict(), "name": ""}, ensure_ascii=False).replace('"', " "))
    return model, is_ode


def _unfenced(text: str) -> str:
    """Without the fence that a copy from a web page has around it. Lines keep their numbers."""
    found = re.fullmatch(r"(\s*+)```\w*+(.*\n)[ \t]*+```\s*+", text, re.DOTALL)
    return found[1] + found[2] if found else text


def _printed_or_ode(text: str, path: Path, signed: Sequence[str]) -> tuple[Model, bool]:
    """An XPPAUT file with another ending and no command looks like plain text, yet keeps its meaning."""
    if not _XPP_EQUATION.search(text):
        return read_printed(text, path, path.stem, signed), False
    try:
        if not _regroups(text):
            return read_printed(text, path, path.stem, signed), False
        refusal = None
    except ScannerError as error:
        refusal = error
    try:
        model = read_ode(text, path, signed)
    except ScannerError:
        if refusal:
            raise refusal from None
        return read_printed(text, path, path.stem, signed), False
    reason = f" As plain text it is refused: {refusal}" if refusal else ""
    warnings.warn(
        f"{path} is read as an XPPAUT file, in which name = 1 cannot be varied.{reason}", stacklevel=4
    )
    return model, True


def _regroups(text: str) -> bool:
    try:
        return any(regroups(each.text) for each in read_lines(text, Mistakes()).declarations)
    except ScannerError:
        return False


def _is_text(source: str) -> bool:
    """Whether a string holds a model. A path may have an = too, as in runs/r=2/model.toml."""
    if "\n" in source.strip():
        return True
    return (
        "=" in source
        and not os.path.exists(os.path.expanduser(source))
        and not re.search(r"\.[A-Za-z]{3,4}$", source)
    )


def _from_string(text: str, signed: Sequence[str]) -> tuple[Model, bool]:
    if len(text) > limits.FILE_BYTES:
        raise ScannerError(f"The model's text is longer than the limit of {limits.FILE_BYTES:,} characters.")
    text, path = _unfenced(re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))), Path("model")
    if _TOML_TABLE.search(text):
        return read_toml(text, path, signed), False
    if _XPP_COMMAND.search(text):
        return read_ode(text, path, signed), True
    return read_printed(text, path, path.stem, signed), False
