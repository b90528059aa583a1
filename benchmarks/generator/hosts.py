"""The basal population X: how it renews itself, and its disease."""

from benchmarks.generator.draft import Draft


def growth_law(d: Draft) -> None:
    r, K, N = d.rate("r", 0.5, 2, drives=True), d.amount("K", 0.7, 4), d.total()
    match d.feature(
        "growth", "logistic", "logistic", "theta", "gompertz", "allee", "ricker", "beverton", "stages"
    ):
        case "logistic":
            d.gain("X", d.pick([f"{r}*X*(1 - {N}/{K})", f"{r}*X - {r}*X*{N}/{K}"]))
        case "theta":
            d.gain("X", f"{r}*X*(1 - ({N}/{K})^{d.parameter('theta', 0.5, 3)})")
        case "gompertz":
            d.gain("X", f"{r}*X*log({K}/{N})/2")
        case "allee":
            d.gain("X", f"{r}*X*(1 - {N}/{K})*({N} - {d.amount('A', 0.02, 0.3)})/{K}")
        case "ricker":
            d.gain("X", f"{r}*X*exp(-{N}/{K}) - {d.rate('m', 0.1, 0.7)}*X")
        case "beverton":
            d.gain("X", f"{r}*X/(1 + 2*{N}/{K}) - {d.rate('m', 0.1, 0.7)}*X")
        case "stages":
            d.state("J", 0, d.pick([0, 0.5]), "prey")
            d.gain("J", f"2*{r}*X*exp(-{N}/{K}) - {d.rate('mJ', 0.05, 0.8)}*J")
            d.move("J", "X", f"{d.rate('mat', 0.2, 2)}*J")
            d.lose("X", f"{d.rate('m', 0.1, 0.7)}*X")


def inflow(d: Draft) -> None:
    d.feature("inflow")
    d.gain("X", f"{d.rate('m', 0.02, 0.5, drives=True)}*{d.amount('K', 0.7, 4)} - m*X")


def nutrient(d: Draft, is_closed: bool) -> None:
    """X grows on N, which flows through, or else is recycled once all other parts are in."""
    d.feature("closed total" if is_closed else "chemostat")
    d.state("N", 0.2, 3)
    uptake = f"{d.rate('r', 0.8, 3, drives=True)}*N/({d.amount('kN', 0.05, 1)} + N)*X"
    d.gain("X", f"{uptake} - {d.rate('m', 0.1, 0.9)}*X")
    if not is_closed:
        d.gain("N", f"m*({d.amount('N0', 0.3, 4)} - N) - {uptake}")


def recycle(d: Draft) -> None:
    """Conserve N + qX*(the hosts) + qP*(the rest). The ranges keep qP*efficiency under qX."""
    d.parameter("qX", 0.5, 0.9)
    for state in [state for state in d.terms if state in (*d.hosts, "Y", "P", "Z")]:
        weight = d.parameter("qP", 0.3, 0.7) if state in ("P", "Z") else "qX"
        d.lose("N", f"{weight}*({d.equation(state)})")


def competitor(d: Draft) -> None:
    d.feature("competitor")
    d.state("Y", 0.05, 1, "prey")
    d.rate("rY", 0.4, 2, drives=True)
    if "N" in d.terms:
        uptake = f"rY*N/({d.amount('kY', 0.02, 0.5)} + N)*Y"
        d.gain("Y", f"{uptake} - m*Y")
        if d.has("chemostat"):
            d.lose("N", uptake)
    else:
        d.gain("Y", f"rY*Y*(1 - (Y + {d.parameter('cYX', 0.2, 1.5)}*X)/{d.amount('KY', 0.7, 3)})")
        d.lose("X", f"{d.rate('cXY', 0.1, 1, density=-1)}*X*Y")


def disease_classes(d: Draft) -> None:
    """Added before the growth law, in which they crowd the healthy."""
    classes = ["E"] * d.chance(0.35) + ["I"] + ["R"] * d.chance(0.4)
    d.feature("disease", "S" + "".join(classes))
    for name in classes:
        d.state(name, *((1e-4, 0.1) if name == "I" else (0, 0)), "prey" if name == "R" else "infected")
    d.hosts += classes


def disease(d: Draft, has_deaths: bool) -> None:
    kind = d.feature("incidence", "mass action", "mass action", "frequency", "saturating", "reservoir")
    b = d.rate("b", 0.4, 5, density=0 if kind == "frequency" else -1, drives=True)
    match kind:
        case "mass action":
            cases = f"{b}*X*I"
        case "frequency":
            cases = f"{b}*X*I/{d.total()}"
        case "saturating":
            cases = f"{b}*X*I/(1 + I/{d.amount('kI', 0.05, 1)})"
        case _:
            d.state("W", 0, 0, "infected")
            d.gain("W", f"{speed(d, 'kW') if d.chance(0.5) else d.rate('kW', 0.3, 5)}*(I - W)")
            cases = f"{b}*X*W"
    d.move("X", "E" if "E" in d.hosts else "I", cases)
    d.fluxes.append(cases)
    if "E" in d.hosts:
        d.move("E", "I", f"{speed(d, 'sigma') if d.chance(0.15) else d.rate('sigma', 0.3, 4)}*E")
    recovered = "R" if "R" in d.hosts else "X" if d.chance(0.3) else None
    d.move("I", recovered, f"{d.rate('g', 0.2, 1.5, drives=True)}*I")
    if "R" in d.hosts and d.chance(0.4):
        d.feature("waning")
        d.move("R", "X", f"{d.rate('wane', 0.01, 0.3)}*R")
    if has_deaths:
        d.rate("mu", 0.03, 0.4)
        for name in d.hosts[1:]:
            d.lose(name, f"mu*{name}")
    if d.chance(0.3):
        d.outputs["incidence"] = cases


def speed(d: Draft, name: str) -> str:
    """A rate up to 1e8 times the others."""
    power = d.pick([3, 4, 6, 8])
    d.feature("fast", f"1e{power}")
    return d.rate(name, 10.0 ** (power - 1), 10.0**power)


def refuge(d: Draft) -> None:
    d.feature("refuge")
    d.state("H", 0, d.pick([0, 0.5]), "prey")
    d.move("X", "H", f"{speed(d, 'kH')}*({d.parameter('hide', 0.1, 1)}*X - H)")
