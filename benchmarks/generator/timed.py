"""Delays, and events that change a state at one instant."""

import re

from benchmarks.generator.draft import Draft


def add_some(d: Draft) -> None:
    """A delay, an event or both."""
    for part in d.pick([(delay,), (pulse,), (delay, pulse)]):
        part(d)


def delay(d: Draft) -> None:
    tau = d.duration("tau", 0, 6)
    births = re.fullmatch(r"\+ eP\*(.*) - (dP\w*\*P)", d.terms["P"][0]) if "P" in d.terms else None
    if d.feature("delay", "crowding", *["gestation"] * 2 * bool(births)) == "gestation" and births:
        d.terms["P"][0] = f"+ eP*delay({births[1]}, {tau}) - {births[2]}"
    else:
        d.lose("X", f"{d.rate('crowd', 0.05, 1, density=-1)}*X*X(t - {tau})")


def pulse(d: Draft) -> None:
    victim = d.pick([state for state in ("X", "P", "I") if state in d.terms])
    kind = d.feature("pulse", "harvest", "harvest", "release", "once", "trigger")
    if kind == "release":
        batch = d.amount("added", 0.005, 0.2)
        # In proportion to the room that is left, so that a state with no losses stays bounded.
        effects = f"{victim} = {victim} + {batch}*exp(-{victim}/(10*{batch}))"
    else:
        share = d.parameter("taken", 0.1, 0.9)
        effects = f"{victim} = (1 - {share})*{victim}, count pulsed = {share}*{victim}"
    if kind == "once":
        moment = f"at {d.duration('t2', 3, 500)}"
    elif kind == "trigger":
        moment = f"when {victim} > {d.amount('level', 0.1, 1.5)}"
    else:
        moment = f"every {d.duration('gap', 0.5, 15)}"
    d.events.append(f"{moment}: {effects}")
