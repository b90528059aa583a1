"""Change in time: seasons, one-off events and evolving traits."""

from benchmarks.generator.draft import Draft


def season(d: Draft) -> None:
    T, amp = d.duration("T", 2, 25), d.parameter("amp", 0.05, 0.9)
    t, victim = "clock" if d.chance(0.2) else "t", _victim(d)
    wave = f"{d.pick(['sin', 'cos'])}(2*pi*{t}/{T})"
    kinds = ["smooth", "smooth", "on/off", "short", "short smooth", "in min", "in if", "oscillator"]
    match kind := d.feature("season", *kinds):
        case "smooth":
            d.vary_a_driver("now", f"{{}}*(1 + {amp}*{wave})")
        case "on/off":
            d.vary_a_driver(
                "now", f"{{}}*(1 - {amp}*heav(mod({t}, {T}) - {d.parameter('open', 0.2, 0.8)}*{T}))"
            )
        case "short":
            share, phase = d.parameter("share", 1e-4, 1e-2), f"mod({t}, {T})/{T}"
            is_on = d.pick([f"({phase} < {share})", f"({phase} >= 0.3)*({phase} < 0.3 + {share})"])
            d.lose(victim, f"3*{amp}/({share}*{T})*{is_on}*{victim}")
        case "short smooth":
            sharp = d.parameter("sharp", 30, 1e5)
            d.lose(victim, f"7*{amp}*sqrt({sharp})/{T}*exp({sharp}*({wave} - 1))*{victim}")
        case "in min":
            d.vary_a_driver("now", f"{{}}*min(1 + {amp}*{wave}, {d.amount('Xs', 0.3, 2)}/(Xs/2 + X))")
        case "in if":
            d.vary_a_driver(
                "now", f"if({wave} > {d.parameter('edge', -0.5, 0.95)}, {{0}}*(1 - {amp}), {{0}})"
            )
        case _:
            _oscillator(d)
            d.vary_a_driver("now", f"{{}}*(1 + {amp}*u)")
    if t == "clock" and kind != "oscillator":
        d.feature("clock")
        d.plain_state("clock", 0)
        d.gain("clock", "1")


def _victim(d: Draft) -> str:
    return d.pick([state for state in ("X", "P", "I") if state in d.terms])


def _oscillator(d: Draft) -> None:
    for name, start, turn in (("u", 1, "- 2*pi*v"), ("v", 0, "+ 2*pi*u")):
        d.plain_state(name, start, signed=True)
        d.gain(name, f"({name}*(1 - u^2 - v^2) {turn})/T")


def event(d: Draft) -> None:
    t1, w = d.duration("t1", 3, 500), d.duration("w", 0.02, 10)
    bell, box = f"exp(-((t - {t1})/{w})^2)", f"heav(t - {t1})*heav({t1} + {w} - t)"
    kinds = ["dip", "cull", "ramp", "linear ramp", "step", "fading"]
    # What is added to a closed total, or taken from nothing, cannot be recycled.
    kinds += ["release", "campaign"] * (not d.has("closed total"))
    kind = d.feature("event", *kinds)
    size, victim = d.parameter("size", 0.1, 0.9), _victim(d)
    match kind:
        case "dip":
            d.vary_a_driver("then", f"{{}}*(1 - {size}*{bell})")
        case "cull":
            d.lose(victim, f"3*{size}*{victim}*{bell}/{w}")
        case "ramp":
            rise = d.pick([f"1/(1 + exp(-(t - {t1})/{w}))", f"(1 + tanh((t - {t1})/{w}))/2"])
            d.vary_a_driver("then", f"{{}}*(1 {d.pick('+-')} {size}*{rise})")
        case "linear ramp":
            d.vary_a_driver("then", f"{{}}*(1 {d.pick('+-')} {size}*min(1, t/({t1} + {w})))")
        case "step":
            d.vary_a_driver("then", f"if(t < {t1} + {w}, {{0}}, {{0}}*(1 {d.pick('+-')} {size}))")
        case "fading":
            d.vary_a_driver("then", f"{{}}*(1 - {size}*exp(-t/({t1} + {w})))")
        case "release":
            d.gain(victim, f"{size}*{d.amount('batch', 0.1, 1)}*{d.pick([bell, box])}/{w}")
        case _:
            d.move("X", "R" if "R" in d.terms else None, f"{size}*{d.amount('batch', 0.3, 3)}*{box}/{w}")


def trait(d: Draft) -> None:
    """A signed state that scales a rate. Crowding pushes it one way, and it is pulled back."""
    d.feature("trait")
    d.vary_a_driver("z", "{}*(1 + tanh(z)/2)")
    d.plain_state("z", d.pick([-0.5, 0, 0.5]), signed=True)
    push = f"{d.parameter('push', -3, 3)}*(X/({d.amount('Xz', 0.2, 1)} + X) - 0.5)"
    d.gain("z", f"{d.rate('evolve', 0.01, 0.5)}*({push} - z)")


def log_density(d: Draft) -> None:
    """A generalist predator, written as its logarithm. It lives on other food, so that stays finite."""
    d.feature("log density")
    d.plain_state("y", d.pick([-6, -1, 0.5]), signed=True)
    d.lose("X", f"{d.rate('ay', 0.05, 0.6)}*X*exp(y)")
    d.gain("y", f"{d.rate('ry', 0.1, 1)}*(1 - exp(y)) + ay*X/({d.amount('hy', 0.3, 2)} + X)")


def tally(d: Draft) -> None:
    d.feature("tally")
    d.plain_state("C", 0)
    d.gain("C", d.pick(d.fluxes))
