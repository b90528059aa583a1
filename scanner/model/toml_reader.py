"""A TOML model file to a Model, with the line of every mistake."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from scanner.model import entries
from scanner.model.faults import Mistakes, gathered_in, quoted
from scanner.model.model import Model, quiet_model
from scanner.model.toml_lines import entries_of, line_of, parse_toml


def read_toml(text: str, path: Path, signed: Sequence[str] = ()) -> Model:
    """`signed` adds to the file's own."""
    listed = cache(lambda: list(entries_of(text.split("\n"))))
    with gathered_in(path, lambda section, name: line_of(listed(), section, name)) as mistakes:
        data = parse_toml(text.replace("\u00a0", " "), mistakes)
        _lift_misplaced_signed(data, mistakes)
        signed = [*entries.signed_names(data.get("signed")), *signed]
        model = quiet_model({"name": path.stem, **data, "signed": signed})
    return model


def _lift_misplaced_signed(data: dict[str, Any], mistakes: Mistakes) -> None:
    for section, table in list(data.items()):
        if isinstance(table, dict) and isinstance(table.get("signed"), list):
            message = f"here signed is an entry of {quoted(section)}. Move it above the first [section]."
            mistakes.add(message, section, "signed")
            data["signed"] = table.pop("signed")
