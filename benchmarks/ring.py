"""A model at the limit of size: unequal patches of prey, disease and predator, joined in a ring."""

import scanner

PATCHES = 20
SPANS = {"h": (0.0, 0.55), "al": (0.1, 0.4)}  # the harvest of prey, and the attack on the healthy


def ring_model(patches: int = PATCHES) -> scanner.Model:
    equations = {}
    for patch in range(patches):
        prey, sick, predator = (f"{kind}{patch}" for kind in "SIP")
        eats_prey, eats_sick = f"al*{prey}*{predator}/(0.2 + {prey})", f"{sick}*{predator}/(0.2 + 0.8*{sick})"
        growth = f"{0.5 + 0.005 * patch:.3f}*{prey}*(1 - {prey} - {sick})"
        local = {
            "S": f"{growth} - {prey}*{sick} - {eats_prey} - h*{prey}",
            "I": f"{prey}*{sick} - 0.25*{sick} - 0.32*{eats_sick}",
            "P": f"-0.1*{predator} + 0.16*{eats_sick} + 0.5*{eats_prey}",
        }
        for kind, rate in local.items():
            neighbours = f"{kind}{(patch + 1) % patches} + {kind}{(patch - 1) % patches}"
            equations[f"{kind}{patch}"] = f"{rate} + 0.02*({neighbours} - 2*{kind}{patch})"
    return scanner.Model(
        equations=equations, parameters={"h": 0.2, "al": 0.25}, initial=dict.fromkeys(equations, 0.3)
    )
