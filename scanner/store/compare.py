"""What differs between the scan in a store and the scan that is asked for."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from scanner.store.variables import measured_variables

_ABSENT = "absent"
# Labels, and defaults: the values that a scan has used are in attributes of their own.
_NO_EFFECT_ON_CELLS = (
    "name",
    "title",
    "citation",
    "chosen",
    "meanings",
    "standard_map",
    "parameters",
    "initial",
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """One phrase a difference, given both sets of attributes. A model's title and meanings do not count."""
    if stored.get("kind") != wanted["kind"]:
        return [_phrase("the kind of result", stored.get("kind"), wanted["kind"])]
    try:
        there, here = _facts(stored), _facts(wanted)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return ["its attributes are damaged"]
    found = [
        _phrase(fact, there.get(fact, _ABSENT), here.get(fact, _ABSENT))
        for fact in {**there, **here}
        if there.get(fact, _ABSENT) != here.get(fact, _ABSENT)
    ]
    if not found:
        found += _changed_values(stored, wanted)
    return found


def _phrase(fact: str, there: Any, here: Any) -> str:
    return f"{fact}: {_shown(there)} in the store, {_shown(here)} now"


def _shown(value: Any) -> str:
    text = ", ".join(map(str, value)) or "none" if isinstance(value, list) else str(value)
    return "".join(letter if letter.isprintable() else " " for letter in text[:300])


def _facts(attrs: Mapping[str, Any]) -> dict[str, Any]:
    model = json.loads(attrs["model"])
    cells = json.loads(attrs["cells"])
    for section in _NO_EFFECT_ON_CELLS:
        model.pop(section, None)
    facts: dict[str, Any] = {"the states": list(model["equations"])}
    definitions = list(model.get("definitions") or ())
    for table, noun in (
        ("equations", "the equation of"),
        ("definitions", "definition"),
        ("outputs", "output"),
    ):
        facts |= {
            f"{noun} {name}": "".join(text.split()) for name, text in (model.pop(table, None) or {}).items()
        }
    for name in definitions:  # a number is the same whichever table holds it
        if _NUMBER.fullmatch(facts[f"definition {name}"]):
            facts[f"parameter {name}"] = float(facts.pop(f"definition {name}"))
    facts |= {f"role {group}": sorted(states) for group, states in (model.pop("roles", None) or {}).items()}
    facts["the signed states"] = sorted(model.pop("signed", None) or ())
    # Whatever else a model holds counts too, so that a new kind of section cannot be overlooked.
    facts |= {f"the model's {name}": json.dumps(section) for name, section in model.items() if section}
    names = [column["name"] for column in cells["columns"]]
    facts |= {"the axes": names} if cells["layout"] == "grid" else {"the points' columns": sorted(names)}
    for column in cells["columns"]:
        span = f" from {column['first']!r} to {column['last']!r}" if "first" in column else ""
        facts[f"the values of {column['name']}"] = f"{column['size']} values{span}"
    for table, noun in (("parameters", "parameter "), ("initial", "the start of "), ("settings", "")):
        facts |= {noun + name: value for name, value in json.loads(attrs[table]).items()}
    facts |= json.loads(attrs.get("sampling", "{}"))
    facts |= {option: option in json.loads(attrs.get("measured", "[]")) for option in measured_variables()}
    facts["refine"] = "refinement" in attrs
    if spacing := json.loads(attrs.get("refinement", "{}")).get("spacing"):
        facts["the coarse grid's spacing"] = list(spacing.values())
    facts["the variables kept"] = sorted(json.loads(attrs["variables"]))
    return facts


def _changed_values(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> Iterator[str]:
    digests = {column["name"]: column.get("sha256") for column in json.loads(stored["cells"])["columns"]}
    for column in json.loads(wanted["cells"])["columns"]:
        if digests[column["name"]] != column["sha256"]:
            yield f"the values of {column['name']}: as many as in the store, but not the same ones"
    if stored.get("starts_sha256") != wanted.get("starts_sha256"):
        yield "the sample of starts: this version of SciPy draws another from the same seed"
