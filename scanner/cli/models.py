"""`scanner models`, and the options that name a model and its values."""

import json
import sys
from argparse import Namespace
from collections.abc import Collection
from typing import Any

import scanner
from scanner import ScannerError
from scanner.cli import values
from scanner.cli.terminal import assignments, number, say, say_table
from scanner.model.timed.lines import line_of_event
from scanner.names import look


def load(arguments: Namespace) -> "scanner.Model":
    roles = values.named("--role", arguments.role, values.names, "prey=S,I")
    signed = values.names(",".join(getattr(arguments, "signed", None) or ()))
    events = [event for text in getattr(arguments, "events", None) or () for event in _events(text)]
    return scanner.load_model(
        arguments.model, roles=roles or None, signed=signed, events=events, encoding=arguments.encoding
    )


def _events(text: str) -> list[Any]:
    """One event as a line, or the JSON of one table or of a list."""
    if not text.lstrip().startswith(("{", "[")):
        return [text]
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ScannerError(
            f"--events is not valid JSON ({error}). Or give a line, as 'every 5: N = N/2'."
        ) from None
    return found if isinstance(found, list) else [found]


def fixed_values(arguments: Namespace, states: Collection[str]) -> dict[str, Any]:
    """The arguments `parameters` and `initial`."""
    given = values.named("--set", arguments.set, values.real, "alpha=0.3")
    initial = values.named("--start", arguments.start, values.real, "S=10")
    looks = set(map(look, states))
    for name in [name for name in given if look(name) in looks]:
        if name in initial:
            raise ScannerError(f"The start of {name} is given by both --set and --start. Leave one out.")
        initial[name] = given.pop(name)
    return {"parameters": given, "initial": initial}


def models(arguments: Namespace) -> None:
    if arguments.model is not None:
        (_print_file if arguments.toml else _describe)(load(arguments))
        return
    if arguments.toml or arguments.role:
        raise ScannerError(f"Name a model too: {', '.join(scanner.builtin_models())}, or a file.")
    found = [scanner.load_model(name) for name in scanner.builtin_models()]
    say_table(
        ("name", "states", "model"), [(model.name, " ".join(model.states), model.title) for model in found]
    )
    say("", "`scanner models NAME` shows one, and `scanner models NAME --toml` prints a file to start from.")


def _print_file(model: "scanner.Model") -> None:
    # TOML is UTF-8, whatever the terminal's code page.
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(model.to_toml().encode())
    else:
        sys.stdout.write(model.to_toml())


def _describe(model: "scanner.Model") -> None:
    say(": ".join(filter(None, (model.name, model.title))), *filter(None, [model.citation]), "")
    say(*(f"{name} = {text}" for name, text in model.definitions.items()))
    say(*(f"{name}' = {text}" for name, text in model.equations.items()))
    say(*(f"before time 0: {name} = {text}" for name, text in model.written_past.items()))
    say(*map(line_of_event, model.written_events), "")
    for header, defaults in ((("state", "start"), model.initial), (("parameter", "value"), model.parameters)):
        rows = [
            (name, number(value, 12) + " *" * (name in model.chosen), model.meanings.get(name, ""))
            for name, value in defaults.items()
        ]
        say_table((*header, "meaning"), rows)
        say("")
    if model.chosen:
        say("* not given in the paper")
    say(*(f"Output: {name} = {text}" for name, text in model.outputs.items() if name not in model.counts))
    if model.roles:
        say("Roles: " + " ".join(f"{role}={','.join(states)}" for role, states in model.roles.items()))
    if model.signed:
        say(f"Signed: {', '.join(model.signed)}")
    if standard := model.standard_map:
        axes = [f"{name}={low:g}:{high:g}:{count}" for name, (low, high, count) in standard.axes.items()]
        fixed = f" with {assignments(standard.parameters)}" if standard.parameters else ""
        say(f"Standard map: {' '.join(axes)}{fixed}")
