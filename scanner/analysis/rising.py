"""What happens at a threshold as the parameter rises through it, in words."""

from scanner.analysis.events import RUNS_OUT, Event
from scanner.analysis.labels import sentence, subjects


def as_it_rises(event: Event, criticality: str) -> str:
    if event.invaders.any():
        return _of_invaders(event)
    if event.kind == "fold" and event.exists_on > 0:
        return "two equilibria appear"
    if event.kind == "hopf" and criticality == "supercritical":
        return "cycles begin" if event.grows_on > 0 else "cycles end"
    if event.kind == "hopf":  # no small cycle attracts, and a large one may lie on both sides
        return f"small oscillations start to {'grow' if event.grows_on > 0 else 'fade'}"
    return event.label


def _of_invaders(event: Event) -> str:
    who = subjects(event.equations.problem.field, event.density > 0, event.invaders)
    if event.grows_on > 0:
        return sentence(who, "invades", "invade")
    if event.exists_on < 0:
        return event.label if event.label.endswith(RUNS_OUT) else sentence(who, "is lost", "are lost")
    if event.grows_on < 0:  # as in a backward bifurcation, it may persist where it is already common
        return sentence(who, "can no longer invade", "can no longer invade")
    return sentence(who, "appears", "appear") if event.exists_on else event.label
