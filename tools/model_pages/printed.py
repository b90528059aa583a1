"""What each paper prints, beside the question that recomputes it. Each function yields a table's rows."""

from collections.abc import Iterator
from typing import NamedTuple

from ours import Ours


class Row(NamedTuple):
    where: str
    setting: str
    printed: str
    ours: str
    disagreement: str = ""


def melese2020(ours: Ours) -> Iterator[Row]:
    alpha, h1, m, refuge = ("alpha", (0, 0.5)), ("h1", (0, 0.55)), ("m", (0, 1)), {"alpha": 0.3, "h1": 0.25}
    yield Row(
        "6.1", "defaults", "coexistence from alpha = 0.130909", ours.threshold(*alpha, "predator", "s, i")
    )
    yield Row(
        "6.1", "defaults", "coexistence up to alpha = 0.283305", ours.threshold(*alpha, "disease", "s, p")
    )
    yield Row(
        "6.1",
        "defaults",
        "a disease-free state from alpha = 0.26667",
        ours.threshold(*alpha, "predator", "s"),
    )
    yield Row(
        "6.1",
        "alpha=0.2",
        "disease-free for alpha below 0.283305",
        ours.ending(alpha=0.2),
        "The inequality points the wrong way: the disease is lost above that value, as the paper's Figure 2 "
        "shows.",
    )
    yield Row("Figure 2a", "alpha=0.3", "disease-free", ours.ending(alpha=0.3))
    yield Row("Figure 2b", "alpha=0.28", "coexistence", ours.ending(alpha=0.28))
    yield Row("6.2", "defaults", "coexistence from h1 = 0.0140625", ours.threshold(*h1, "disease", "s, p"))
    yield Row("6.2", "defaults", "coexistence up to h1 = 0.307377", ours.threshold(*h1, "predator", "s, i"))
    yield Row("6.2", "defaults", "a disease-free state up to h1 = 0.1", ours.threshold(*h1, "predator", "s"))
    yield Row(
        "6.2",
        "h1=0.0145",
        "disease-free up to h1 = 0.0148768",
        ours.ending(h1=0.0145),
        "Nothing happens at 0.0148768. The disease-free state loses its stability at 0.0140625, exactly "
        "where coexistence begins.",
    )
    yield Row("Figure 4", "h1=0.01", "disease-free", ours.ending(h1=0.01))
    yield Row("Figure 5", "h1=0.08", "coexistence", ours.ending(h1=0.08))
    yield Row(
        "6.3",
        "alpha=0.3, h1=0.25",
        "coexistence from m = 0.25",
        ours.threshold(*m, "disease", "s, p", **refuge),
    )
    yield Row(
        "6.3",
        "alpha=0.3, h1=0.25",
        "coexistence up to m = 0.781818",
        ours.threshold(*m, "predator", "s, i", **refuge),
    )
    yield Row("Figure 7a", "alpha=0.3, h1=0.25", "disease-free", ours.ending(**refuge))
    yield Row("Figure 7b", "alpha=0.3, h1=0.25, m=0.3", "coexistence", ours.ending(m=0.3, **refuge))
    yield Row(
        "Theorem 5.4",
        "h1=0.08",
        "the disease-free state is stable",
        ours.equilibrium("s, p", h1=0.08),
        "The theorem's condition holds here, yet the disease invades. It asks for the smaller of two bounds "
        "to be met, where its proof needs both.",
    )


def kang2022(ours: Ours) -> Iterator[Row]:
    fed, e1 = {"eta": 0.36}, ("E1", (0, 1))
    yield Row(
        "5",
        "defaults",
        "all three can coexist",
        ours.ending(),
        "The printed eta = 0.036 is below the predator's death rate d = 0.04, so no amount of prey and no "
        "choice of harvest sustains it. The standard map and the rows below use eta = 0.36.",
    )
    yield Row("5", "eta=0.36", "all three can coexist", ours.ending(**fed))
    yield Row(
        "4",
        "eta=0.36",
        "coexistence up to E1 = (rk - r)/(k q1) = 0.88125",
        ours.threshold(*e1, "predator", "S, I", **fed),
        "That expression is no threshold of the equations. The predator goes first, then the disease, both "
        "well below it.",
    )
    yield Row(
        "4",
        "eta=0.36",
        "the disease is lost at E1 = 0.88125",
        ours.threshold(*e1, "disease", "S", **fed),
        "The disease is lost where its reproduction number is 1, at E1 = r (1 - (c + q2 E2)/(k beta))/q1.",
    )
    yield Row(
        "Theorem 3.1",
        "E1=0.89",
        "extinction above E1 = 0.88125",
        ours.ending(E1=0.89),
        "The bound is too low: healthy prey persist up to E1 = r/q1, as the paper's own section 4 says.",
    )
    yield Row("4", "defaults", "extinction above E1 = r/q1 = 0.9", ours.threshold(*e1, "prey", "none"))
    yield Row(
        "4",
        "eta=0.36",
        "no predator above E2 = (k beta - c)/q2 = 1.29 (a sufficient bound)",
        ours.threshold("E2", (0, 1.5), "predator", "S, I", **fed),
    )
    yield Row(
        "4",
        "eta=0.36",
        "no predator above E3 = (eta - d)/q3 = 0.32 (a sufficient bound)",
        ours.threshold("E3", (0, 0.35), "predator", "S, I", **fed),
    )
    yield Row(
        "4",
        "eta=0.36, E1=0.5",
        "E1 does not change the predator's density",
        ours.ending(E1=0.5, **fed),
        "Compare the second row. Fewer healthy prey mean fewer new infections for the predator to feed on; "
        "only I stays the same.",
    )
    yield Row(
        "Theorem 3.4",
        "eta=0.36, E3=0.22",
        "a Hopf point along E2, no value given",
        ours.threshold("E2", (0, 1.5), "cycles", "S, I, Y", E3=0.22, **fed),
    )
    yield Row(
        "5",
        "eta=0.36, E3=0.22",
        "the refuge does not affect stability",
        ours.threshold("m", (0, 1), "cycles", "S, I, Y", E3=0.22, **fed),
        "The populations cycle below this refuge and settle above it.",
    )
    yield Row(
        "",
        "eta=0.36",
        "no Hopf point along E3 is mentioned",
        ours.threshold("E3", (0, 0.35), "cycles", "S, I, Y", **fed),
    )


def hassan2021(ours: Ours) -> Iterator[Row]:
    first = {"m": 0.2, "mu": 1, "g": 0.6, "h": 0.5, "E3": 0.8}
    last = {"r": 0.45, "m": 0.5, "mu": 1, "g": 1.6, "h": 0.9, "E1": 0.43, "E2": 0.3, "E3": 0.5, "alpha": 0.9}
    start = {"S": 1.1, "I": 1, "Z": 1.7}
    yield Row("5", "set A", "extinction", ours.ending(E1=2.2, **first))
    yield Row(
        "Figure 2",
        "set A",
        "(30.4648, 0, 0)",
        ours.ending(E1=2.2, **first),
        "The captions are shifted by one set of parameters. This point, to three digits, is the end of the "
        "next row.",
    )
    yield Row(
        "Figures 3, 4",
        "set A, E1=0.5, m=0.02",
        "(4.4896, 6.5828, 0)",
        ours.ending(E1=0.5, **first | {"m": 0.02}),
        "The disease cannot persist at m = 0.02.",
    )
    yield Row(
        "Figures 3, 4",
        "set A, E1=0.5",
        "(4.4896, 6.5828, 0)",
        ours.ending(E1=0.5, **first),
        "With m left at 0.2 the regime and S fit the printed point, but I does not.",
    )
    yield Row("Figure 5", "defaults", "(5.2986, 5.9304, 0.0364), the same to about 1%", ours.ending())
    yield Row(
        "Figure 6",
        "start (1.1, 1, 1.7)",
        "the same point",
        ours.ending(start),
        "The defaults are bistable. From this start an accurate run reaches a cycle on which S falls to "
        "about 3e-16. A solver with an absolute tolerance of 1e-6 cannot follow such troughs, and goes to "
        "coexistence instead.",
    )
    yield Row("Figures 7, 8", "set B, start (1.1, 1, 1.7)", "(1.25, 0, 0.0119)", ours.ending(start, **last))
    yield Row(
        "3",
        "defaults",
        "one equilibrium with all three",
        ours.equilibrium("S, I, Z"),
        "Both roots of the quadratic for S can be feasible. The two meet in a fold as E1 rises.",
    )
    yield Row(
        "Inequality 20",
        "defaults",
        "the disease-free state never oscillates",
        ours.threshold("E1", (0, 2.3), "cycles", "S, Z"),
        "The predator's saturation adds to the Jacobian's trace, where the paper subtracts it. Disease-free "
        "cycles fill about a quarter of the standard map.",
    )


def ashwin2023(ours: Ours) -> Iterator[Row]:
    h1, cycling = ("h1", (0, 0.55)), {"alpha": 0.4, "theta": 0.75}
    yield Row(
        "3",
        "defaults",
        "no predator-free equilibrium is listed",
        ours.ending(),
        "It exists, and at the paper's own parameters it is the only stable one.",
    )
    yield Row("3", "defaults", "prey only at s = (r - h1)/r = 0.822", ours.equilibrium("s"))
    yield Row("3", "defaults", "disease-free at (0.6, 0, 0.2775), by its formula", ours.equilibrium("s, w"))
    yield Row(
        "3",
        "defaults",
        "that state exists up to h1 = 0.35, by its formula",
        ours.threshold(*h1, "predator", "s"),
        "The condition has one factor r too many. The paper's own formula for w is zero at h1 = 0.2.",
    )
    yield Row(
        "3, 6",
        "defaults",
        "an equilibrium with all three",
        ours.equilibrium("s, i, w"),
        "There is none at the printed parameters. The standard map raises alpha to 0.4, where there is.",
    )
    yield Row("Theorem 1", "defaults", "extinction above h1 = r = 0.5", ours.threshold(*h1, "prey", "none"))
    yield Row(
        "Theorem 2",
        "defaults",
        "prey only above h1 = r (1 - d - h2) = 0.375",
        ours.threshold(*h1, "disease", "s"),
    )
    yield Row(
        "Theorem 5",
        "alpha=0.4, theta=0.77",
        "a Hopf point along the fear l, no value given",
        ours.threshold("l", (0, 12), "cycles", "s, i, w", alpha=0.4, theta=0.77),
    )
    for fear in (0, 0.5, 2, 10):
        yield Row("", f"alpha=0.4, theta=0.75, l={fear}", "", ours.ending(l=fear, **cycling))


def divya2021(ours: Ours) -> Iterator[Row]:
    m = ("m", (0, 1))
    yield Row(
        "4",
        "defaults",
        "prey only at (1, 0, 0)",
        ours.equilibrium("u"),
        "The harvest is left out: the point is (1 - h1, 0, 0).",
    )
    yield Row(
        "4",
        "defaults",
        "predator-free at (0.004037, 0.007728, 0), by its formula",
        ours.equilibrium("u, v").split("),")[0] + ")",
    )
    yield Row(
        "Theorem 2",
        "defaults",
        "that state is stable",
        ours.equilibrium("u, v"),
        "The predator invades it at the rate c b - delta = 0.73, an eigenvalue that the paper's proof also "
        "lists.",
    )
    yield Row(
        "8",
        "defaults",
        "(0.2957, 0.2089, 0.1250)",
        ours.ending(),
        "The printed point is not an equilibrium. The paper's own formula for u gives our value.",
    )
    yield Row(
        "Inequality 3",
        "defaults",
        "coexistence from m = 0.0219, by its formula",
        ours.threshold(*m, "vanish", "u"),
        "The bound has alpha + h1 where alpha belongs. Below our value the predator wipes out the disease "
        "and then starves. This is no transcritical point: both vanish together at a fixed ratio, where the "
        "equations are 0/0 and have no Jacobian.",
    )
    yield Row(
        "Theorem 4",
        "defaults",
        "a Hopf point along m, no value given",
        ours.threshold(*m, "cycles", "u, v, w"),
    )
    yield Row(
        "9",
        "h1=0.3",
        "more harvest means more infected prey",
        ours.ending(h1=0.3),
        "All three densities are lower than at the default h1 = 0.2.",
    )
    yield Row(
        "4",
        "h1=0.7",
        "extinction is not listed",
        ours.ending(h1=0.7),
        "The prey alone would grow at any h1 below 1, but ratio-dependent infection stays as deadly however "
        "rare the hosts become. Over a third of the standard map is extinction.",
    )


TABLES = {table.__name__: table for table in (ashwin2023, divya2021, hassan2021, kang2022, melese2020)}
FOOTNOTES = {
    "hassan2021": "The defaults are the paper's equations 28-29. "
    "Set A is its 26-27: m=0.2, mu=1, g=0.6, h=0.5, E1=2.2, E3=0.8. "
    "Set B is its 30-31: r=0.45, m=0.5, mu=1, g=1.6, h=0.9, E1=0.43, E2=0.3, E3=0.5, alpha=0.9.",
}
