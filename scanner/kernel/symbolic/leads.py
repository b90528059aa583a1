"""Let a state slide along a switch that acts on it only through another, as a lockdown does on the sick.

Such a state crosses its switch ever faster as it closes in, and no number of steps would get it there.
So the switch acts a trifle early, by how fast the state approaches. That makes it one to slide along.
"""

from dataclasses import replace

import sympy as sp

from scanner.facts.switches import Switching
from scanner.facts.system import System
from scanner.kernel.symbolic.surfaces import derivative, size_of

_LEAD = sp.Rational(1, 10**6)  # of the surface's size: the most by which the switch is early
_SLOW = sp.Rational(1, 10**3)  # of the flows in its speed: at a slower approach the lead shrinks
_NO_FLOW = sp.Float(1e-200)


def with_leads(system: System, switching: Switching) -> Switching:
    rates = dict(zip(system.states, switching.rates, strict=True))
    surfaces = []
    for surface, share in zip(switching.surfaces, switching.shares, strict=True):
        speed = derivative(surface, system.time)
        speed += sp.Add(*(derivative(surface, x) * rate for x, rate in rates.items() if surface.has(x)))
        is_indirect = not speed.has(*switching.shares) and any(
            rate.has(share) for x, rate in rates.items() if speed.has(x)
        )
        if is_indirect and surface.is_Add:
            flows = _SLOW * size_of(speed, {}) + sp.Abs(speed, evaluate=False) + _NO_FLOW
            surface += _LEAD * size_of(surface, {}) * speed / flows
        surfaces.append(surface)
    return replace(switching, surfaces=tuple(surfaces))
