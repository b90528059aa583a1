"""A model's data as a commented TOML file."""

import re
from collections.abc import Mapping
from typing import Any

_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n"}
# section -> (its comment, an entry to show while it is empty)
_TABLES = {
    "equations": (
        "Each state's rate of change. Unless it is signed, a state that reaches zero stops there.\n"
        "Use + - * / ^, parentheses, t for time, pi, and functions such as exp, log, sqrt, sin, min, max.",
        "",
    ),
    "definitions": ("Named expressions for use in the equations and outputs, in any order.", 'name = "..."'),
    "parameters": ("The default of every parameter. A scan can vary or override any of them.", "name = 1.0"),
    "initial": ("The start of every state: zero or above, unless it is signed.", ""),
    "roles": ("Which states are prey, infected and predator. Roles name the regimes.", 'prey = ["..."]'),
    "outputs": ("Expressions whose time average a scan reports.", 'name = "..."'),
    "meanings": ("Words for the axes of figures.", 'name = "..."'),
    "standard_map.axes": ("The scan to do when no axis is given: [low, high, count].", "name = [0, 1, 512]"),
    "standard_map.parameters": ("Values that replace the defaults in that scan.", "name = 1.0"),
}


def to_toml(data: Mapping[str, Any]) -> str:
    lines = [
        "# A model for eco-scanner. Edit it, then: scanner run FILE.toml --vary NAME=LO:HI:N --out map.zarr"
    ]
    lines += [_entry(key, data[key]) for key in ("name", "title", "citation") if data[key]]
    if data["chosen"]:
        lines += ["# Defaults that the cited source does not give.", _entry("chosen", data["chosen"])]
    comment = "# States that may be negative, such as a log density."
    lines += [comment, _entry("signed", data["signed"]) if "signed" in data else '# signed = ["..."]']
    tables = {
        **data,
        **{f"standard_map.{part}": table for part, table in (data["standard_map"] or {}).items()},
    }
    for section, (comment, example) in _TABLES.items():
        lines += ["", *(f"# {line}" for line in comment.splitlines())]
        if tables.get(section):
            lines += [f"[{section}]", *(_entry(name, value) for name, value in tables[section].items())]
        else:
            lines += [f"# [{section}]", f"# {example}"]
    if "past" in data:
        lines += ["", "# A delayed state's value before time 0, where that is not its start.", "[past]"]
        lines += [_entry(name, text) for name, text in data["past"].items()]
    lines += ["", "# Pulses. Each has every (a period), at (a time) or when (a condition)."]
    for event in data.get("events", ()):
        lines += ["[[events]]", *(_entry(key, value) for key, value in event.items()), ""]
    if "events" not in data:
        lines += ["# [[events]]", '# every = "..."', '# set = { name = "..." }']
    return "\n".join(lines).rstrip() + "\n"


def _entry(name: str, value: Any) -> str:
    return f"{name if re.fullmatch('[A-Za-z0-9_]+', name) else _value(name)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, str):
        escaped = (
            _ESCAPES.get(char) or (char if char.isprintable() else f"\\U{ord(char):08X}") for char in value
        )
        return f'"{"".join(escaped)}"'
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(name, entry) for name, entry in value.items())} }}"
    return f"[{', '.join(map(_value, value))}]" if isinstance(value, list) else repr(value)
