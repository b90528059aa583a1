"""Formulas as plain text, as LaTeX, and for a notebook."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from scanner.analysis.formulas.results import Equilibrium, Formulas, coefficient_symbol, entry_symbol
from scanner.model.latex import name_latex

_MOST_NOT_FOUND = 20
_R0 = sympy.Symbol("R[0]")


class _GainsFirst:
    """Writes r - h, and not -h + r."""

    def _as_ordered_terms(self, total: sympy.Expr, order: Any = None) -> list[sympy.Expr]:
        return sorted(total.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class _Text(_GainsFirst, StrPrinter):
    pass


class _Latex(_GainsFirst, LatexPrinter):
    pass


class Line(NamedTuple):
    words: str
    formula: Any = None  # an expression, or the two sides of an equation


class Section(NamedTuple):
    heading: str
    lines: list[Line]
    starred: tuple[str, ...] = ()  # the states that stand for their densities at an equilibrium


def as_text(found: Formulas) -> str:
    def line(words: str, formula: Any) -> str:
        sides = () if formula is None else formula if isinstance(formula, tuple) else (formula,)
        written = " = ".join(_Text().doprint(side).replace("**", "^").replace("R[0]", "R0") for side in sides)
        return "  " + " ".join(filter(None, (words, written)))

    return "\n\n".join("\n".join([s.heading, *(line(*each) for each in s.lines)]) for s in _sections(found))


def as_latex(found: Formulas) -> str:
    return "\n\n".join(rf"\paragraph{{{_escaped(s.heading)}}}" + f"\n{_body(s)}" for s in _sections(found))


def as_markdown(found: Formulas) -> str:
    return "\n\n".join(f"**{_escaped(s.heading)}**\n\n{_body(s)}" for s in _sections(found))


def _body(section: Section) -> str:
    if all(line.formula is None for line in section.lines):
        return "\n\n".join(_escaped(line.words) + "." for line in section.lines)
    rows = []
    for words, formula in section.lines:
        sides = () if formula is None else formula if isinstance(formula, tuple) else (formula,)
        text = rf"\text{{{_escaped(words)} }}" if words else ""
        rows.append("&" + text + " = ".join(_typeset(side, section.starred) for side in sides))
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def _typeset(formula: Any, starred: tuple[str, ...]) -> str:
    def name(symbol: sympy.Symbol) -> str:
        letter, bracket, index = symbol.name.partition("[")
        if bracket:
            return f"{{{letter}_{{{index[:-1]}}}}}"
        return f"{{{name_latex(symbol.name)}^*}}" if symbol.name in starred else name_latex(symbol.name)

    formula = sympy.sympify(formula, strict=True)
    return _Latex({"symbol_names": {symbol: name(symbol) for symbol in formula.free_symbols}}).doprint(
        formula
    )


def _escaped(words: str) -> str:
    """Our own words and the model's names, of whose characters only this one means something in LaTeX."""
    return words.replace("_", r"\_")


def _sections(found: Formulas) -> Iterator[Section]:
    if found.jacobian is not None:
        yield Section(f"Jacobian, in the order {', '.join(found.states)}", _entries(found.jacobian))
    if found.totals:
        yield Section("Conserved", [Line("", pair) for pair in found.totals.items()])
    for number, point in enumerate(found.equilibria, 1):
        heading = f"Equilibrium {number}, with {', '.join(point.present) or 'nothing'}"
        yield Section(heading, list(_of_point(point)), found.states)
    if missing := found.not_found:
        more = [f"and {len(missing) - _MOST_NOT_FOUND} more"] * (len(missing) > _MOST_NOT_FOUND)
        yield Section("Not found", [Line(words) for words in (*missing[:_MOST_NOT_FOUND], *more)])


def _entries(matrix: sympy.Matrix) -> list[Line]:
    lines = [Line("", (entry_symbol(*place), entry)) for place, entry in sorted(matrix.todok().items())]
    return lines + [Line("the other entries are 0")] * (len(lines) < len(matrix))


def _of_point(point: Equilibrium) -> Iterator[Line]:
    for name in point.present:
        symbol = sympy.Symbol(name, real=True)
        if name in point.equations:
            yield Line(f"{name} solves", (point.equations[name], 0))
        if name in point.free:
            yield Line(f"{name} may take any value")
        elif point.density[name] != symbol:
            yield Line("", (symbol, point.density[name]))
    if point.reproduction_number is not None:
        yield Line("", (_R0, point.reproduction_number))
    for name, condition in (point.invasion_conditions or {}).items():
        rate = (point.invasion_rates or {}).get(name)
        if rate is not None:
            yield Line(f"the invasion rate of {name} is", rate)
        if ", " in name:
            yield (
                Line(f"{name} cannot invade")
                if condition is sympy.false
                else Line(f"{name} invade if", condition)
            )
    if point.jacobian is not None:
        yield from _entries(point.jacobian)
    for power, coefficient in enumerate(point.short_coefficients or (), 1):
        yield Line("", (coefficient_symbol(power), coefficient))
    for number, determinant in enumerate(point.short_hurwitz or ()):
        yield Line("and" if number else "stable if", sympy.Gt(determinant, 0, evaluate=False))
