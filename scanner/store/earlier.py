"""What a call meant to an earlier release, so that a store which it finished still counts as done."""

import json
from collections.abc import Collection
from dataclasses import replace

from scanner.store.header import Header
from scanner.store.schema import Schema
from scanner.store.variables import ADDED_SINCE_FIRST_RELEASE, scan_variables

FIRST_RELEASE = "0.1.0"


def as_its_writer_saw_it(schema: Schema, header: Header | None, inferred_signed: Collection[str]) -> Schema:
    """The schema without what this release adds unasked. What the call itself asks for stays."""
    if header is None or header.attrs["scanner_version"] != FIRST_RELEASE:
        return schema
    model, variables = json.loads(schema.attrs["model"]), schema.variables
    model["signed"] = [name for name in model.get("signed", ()) if name not in inferred_signed]
    names = json.loads(schema.attrs["variables"])
    added = _added_unasked(schema.attrs["kind"], names)
    variables = tuple(v for v in variables if v.name not in added)
    names = [name for name in names if name not in added]
    attrs = {**schema.attrs, "model": json.dumps(model), "variables": json.dumps(names)}
    return replace(schema, variables=variables, attrs=attrs)


def _added_unasked(kind: str, names: Collection[str]) -> Collection[str]:
    if kind == "basins":
        return ("attractor_count",)
    keeps_all = {variable.name for variable in scan_variables((), {})} <= set(names)
    return ADDED_SINCE_FIRST_RELEASE if keeps_all else ()
