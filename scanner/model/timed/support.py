"""The refusal of whatever cannot take a model's delays or events into account."""

from scanner.errors import ScannerError
from scanner.model.model import Model


def refuse_timed(model: Model, what: str, *, delays: bool = True, events: bool = True) -> None:
    """Raise if the model has one of the two. `what` names the task, and False lets that kind pass."""
    found = []
    if delays and model.delays:
        found.append(f"delays, such as {model.delays[0].symbol}")
    if events and model.events:
        found.append("events")
    if found:
        raise ScannerError(f"The model has {', and '.join(found)}, which {what} cannot take into account.")
