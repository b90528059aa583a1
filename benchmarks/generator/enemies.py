"""What takes from the basal population: predators and harvests."""

from benchmarks.generator.draft import Draft
from benchmarks.generator.hosts import speed

# What all predators eat in a unit of time, with x the prey, y the predator, and a the most that one can eat.
_BY_DENSITY = {
    "linear": ["{a}*{x}*{y}/{h}"],
    "holling 2": ["{a}*{x}*{y}/({h} + {x})", "{a}*{y}*({x}/{h})/(1 + {x}/{h})"],
    "holling 3": ["{a}*{x}^2*{y}/({h}^2 + {x}^2)"],
    "ivlev": ["{a}*(1 - exp(-{x}/{h}))*{y}"],
    "tanh": ["{a}*tanh({x}/{h})*{y}"],
    "capped": ["{a}*min({x}/{h}, 1)*{y}"],
    "beddington": ["{a}*{x}*{y}/({h} + {x} + {y})"],
    "group defence": ["2*{a}*{h}*{x}*{y}/({h}^2 + {x}^2)"],
}
_BY_RATIO = {
    "ratio": [
        "{a}*{x}*{y}/({h}*{y} + {x})",
        "{a}*{y}*({x}/{y})/({h} + {x}/{y})",
        "{a}*{y}/(1 + {h}*{y}/{x})",
    ],
    "sigmoid ratio": ["{a}*{y}*({x}/{y})^2/({h}^2 + ({x}/{y})^2)", "{a}*{y}*{x}^2/(({h}*{y})^2 + {x}^2)"],
    "ivlev ratio": ["{a}*{y}*(1 - exp(-{x}/({h}*{y})))"],
    "tanh ratio": ["{a}*{y}*tanh({x}/{y}/{h})"],
    "capped ratio": ["{a}*min({x}/{h}, {y})", "{a}*{y}*min({x}/({h}*{y}), 1)"],
}


def predator(d: Draft, name: str, prey: str, pace: float = 1.0) -> None:
    d.state(name, 0.02, 0.6, "predator")
    forms = _BY_RATIO if d.chance(0.3) else _BY_DENSITY
    form = d.pick(forms[d.feature("response", *forms)])
    a = d.rate(f"a{name}", 0.6 * pace, 2.5 * pace, drives=True)
    h = d.parameter(f"h{name}", 0.3, 2, density=int(forms is _BY_DENSITY))
    meal = form.format(a=a, h=h, x=prey, y=name)
    if d.chance(0.5):
        d.definitions[f"meal{name}"], meal = meal, f"meal{name}"
    d.lose(prey, meal)
    efficiency = d.parameter(f"e{name}", 0.3, 0.7)
    if name == "P" and not d.has("closed total") and d.chance(0.12):
        d.feature("gut")
        d.state("G", 0, 0)
        d.gain("G", f"{meal} - {speed(d, 'kG')}*G")
        meal = "kG*G"
    d.gain(name, f"{efficiency}*{meal} - {d.rate(f'd{name}', 0.08 * pace, 0.7 * pace, drives=True)}*{name}")
    d.fluxes.append(meal)
    if d.chance(0.2):
        d.lose(name, f"{d.rate(f'c{name}', 0.01, 0.3, density=-1)}*{name}^2")
    if prey == "X" and "I" in d.hosts:
        d.lose("I", f"{d.rate('aI', 0.2, 2, density=-1)}*I*{name}")
        d.gain(name, f"{efficiency}*aI*I*{name}")


def neutral_pair(d: Draft) -> None:
    """Lotka and Volterra's own model, which any further part could make unbounded."""
    d.feature("neutral cycle")
    d.state("P", 0.05, 2, "predator")
    d.gain("X", f"{d.rate('r', 0.1, 2)}*X - {d.rate('a', 0.3, 3, density=-1)}*X*P")
    d.gain("P", f"{d.parameter('e', 0.2, 1)}*a*X*P - {d.rate('dP', 0.1, 2)}*P")
    d.fluxes.append("a*X*P")


def harvest(d: Draft) -> None:
    stock = "P" if "P" in d.terms and d.chance(0.3) else "X"
    # A quota that is recycled after its stock has gone would feed the nutrient for ever.
    kinds = ["effort", "switch", "switch"] + ["quota", "quota"] * (not d.has("closed total"))
    match d.feature("harvest", *kinds):
        case "effort":
            catch = f"{d.rate('f', 0.02, 1, drives=True)}*{stock}"
        case "quota":
            catch = d.rate("Q", 0.003, 0.3, density=1)
        case _:
            f, L = d.rate("f", 0.1, 2), d.amount("L", 0.1, 1.2)
            forms = [f"{f}*{stock}*heav({stock} - {L})", f"if({stock} > {L}, {f}*{stock}, 0)"]
            catch = d.pick([*forms, f"{f}*{L}*({stock} >= {L})"])
    d.lose(stock, catch)
    if not d.has("harvest:quota"):
        d.outputs["yield"] = catch
        d.fluxes.append(catch)


def lockdown(d: Draft) -> None:
    d.feature("lockdown")
    d.replace("b", "b_locked")
    d.definitions["on"] = f"heav(I - {d.amount('Imax', 0.005, 0.2)})"
    d.definitions["b_locked"] = f"b*(1 - {d.parameter('cut', 0.3, 0.9)}*on)"
    d.outputs["locked"] = "on"


def stocking(d: Draft) -> None:
    d.feature("stocking")
    d.gain(
        d.pick([state for state in ("X", "P", "I") if state in d.terms]), d.rate("s", 1e-6, 0.03, density=1)
    )
