"""What can be said of equilibria when events set the states, and the refusal of the rest."""

from collections.abc import Collection, Iterator, Mapping

import sympy

from scanner.errors import ScannerError
from scanner.model import Model
from scanner.model.timed.events import Event

ON_TRIGGER = 1e-9  # of the terms in a trigger: more than an equilibrium's own error


def _setting(model: Model) -> Iterator[tuple[str, Event]]:
    """The events that do more than count, each with its name."""
    symbols = dict(zip(model.states, model.state_symbols, strict=True))
    for position, event in enumerate(model.events, 1):
        if any(value != symbols[state] for state, value in event.changes.items()):
            yield f"Event {position}", event


def check_events(model: Model, conserved: Collection[str]) -> None:
    """Refuse events under which the equations' own equilibria are not the model's."""
    for name, event in _setting(model):
        states = ", ".join(event.changes)
        if event.every is not None:
            cause = f"sets {states} in periodic pulses"
        elif event.when is not None and event.when.has(model.time_symbol):
            cause = f"sets {states} on a trigger that depends on the time t"
        elif not event.changes.keys().isdisjoint(conserved):
            cause = f"sets {states}, and so may change a total that the equations conserve"
        else:
            continue
        raise ScannerError(
            f"{name} {cause}, so the equilibria of the equations are not the model's. "
            "Use scan, which handles events."
        )


def refuse_triggers(model: Model) -> None:
    for name, event in _setting(model):
        if event.when is not None:
            raise ScannerError(
                f"{name} has a trigger, and the thresholds that a triggered event adds cannot be located. "
                "Use scan for the map, or equilibria for one set of parameters."
            )


def event_limit(model: Model) -> str:
    """What a result has to say about the events that it allows."""
    notes = [
        f"{name} happens once: it may change which equilibrium is reached, but none of them."
        if event.when is None
        else f"{name} has a trigger: stability holds for starts too near to set it off, and any cycle that "
        "the event keeps up is not listed."
        for name, event in _setting(model)
    ]
    if model.events and not notes:
        return "The events only count, so they change no equilibrium."
    return " ".join(notes)


def triggers_at(model: Model, known: Mapping[str, float]) -> tuple[bool, list[str]]:
    """Whether an equilibrium lies on a trigger, and notes on those that it is on or beyond."""
    numbers = {
        symbol: sympy.Float(known[symbol.name]) for symbol in (*model.state_symbols, *model.parameter_symbols)
    }
    numbers |= {delay.symbol: sympy.Float(known[delay.state]) for delay in model.delays}
    is_on, notes = False, []
    for name, event in _setting(model):
        if event.when is None:
            continue
        try:
            terms = [float(term.xreplace(numbers)) for term in sympy.Add.make_args(event.when)]
        except (TypeError, ValueError):  # how SymPy refuses what is not real
            terms = [0.0]
        if not abs(sum(terms)) > ON_TRIGGER * sum(map(abs, terms)):
            is_on = True
            notes.append(f"{name} may fire however near a start is, so scan has to say whether it attracts.")
        elif sum(terms) > 0:
            notes.append(
                f"{name} has its trigger true here, so it fires on the way from where that is false."
            )
    return is_on, notes
