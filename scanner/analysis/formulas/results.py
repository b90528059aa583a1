"""What `formulas` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy

from scanner.model import Model


def entry_symbol(row: int, column: int) -> sympy.Symbol:
    """No name in a model has brackets, so this cannot be one of the user's."""
    return sympy.Symbol(f"J[{row + 1},{column + 1}]")


def coefficient_symbol(power: int) -> sympy.Symbol:
    return sympy.Symbol(f"A[{power}]")


@dataclass(frozen=True)
class Equilibrium:
    """In its formulas, a state's symbol stands for that state's density here. What was not found is None."""

    present: tuple[str, ...]
    density: Mapping[str, sympy.Expr]  # a state without a closed form, or a free one, is its own symbol
    equations: Mapping[str, sympy.Expr]  # for a state that is a root: what is zero there
    jacobian: sympy.ImmutableMatrix | None = None
    invasion_rates: Mapping[str, sympy.Expr] | None = None
    invasion_conditions: Mapping[str, sympy.Basic] | None = None
    reproduction_number: sympy.Expr | None = None
    short_coefficients: tuple[sympy.Expr, ...] | None = None  # in the Jacobian's entries J[i,j]
    short_hurwitz: tuple[sympy.Expr, ...] | None = None  # in the coefficients A[k]

    @property
    def free(self) -> tuple[str, ...]:
        """The states that may take any value, in a continuum of equilibria."""
        unsolved = (name for name, value in self.density.items() if value.is_Symbol and value.name == name)
        return tuple(name for name in unsolved if name not in self.equations)

    @property
    def coefficients(self) -> tuple[sympy.Expr, ...] | None:
        """A1 to An of the characteristic polynomial z^n + A1 z^(n-1) + ... + An."""
        if self.jacobian is None or self.short_coefficients is None:
            return None
        size = range(self.jacobian.rows)
        entries = {entry_symbol(i, j): self.jacobian[i, j] for i in size for j in size}
        return tuple(each.xreplace(entries) for each in self.short_coefficients)

    @property
    def hurwitz(self) -> tuple[sympy.Expr, ...] | None:
        """Every root of that polynomial has a negative real part exactly if these are all positive."""
        if self.short_hurwitz is None or (coefficients := self.coefficients) is None:
            return None
        known = {coefficient_symbol(power): each for power, each in enumerate(coefficients, 1)}
        return tuple(each.xreplace(known) for each in self.short_hurwitz)

    def explicit(self, formula: sympy.Basic) -> sympy.Basic:
        """The formula with each state that has a closed form replaced by it."""
        while True:
            known = {s: self.density[s.name] for s in formula.free_symbols if s.name in self.density}
            if all(symbol == value for symbol, value in known.items()):
                return formula
            formula = formula.xreplace(known)


@dataclass(frozen=True, repr=False)
class Formulas:
    """Printing it gives plain text, and a notebook shows it as mathematics."""

    model: Model
    states: tuple[str, ...] = ()  # the rows and columns of each Jacobian: all but the tallies
    jacobian: sympy.ImmutableMatrix | None = None
    totals: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)  # what the equations conserve
    equilibria: tuple[Equilibrium, ...] = ()
    not_found: tuple[str, ...] = ()

    def latex(self) -> str:
        """For a document that loads amsmath."""
        from scanner.analysis.formulas.printing import as_latex

        return as_latex(self)

    def _repr_markdown_(self) -> str:
        from scanner.analysis.formulas.printing import as_markdown

        return as_markdown(self)

    def __repr__(self) -> str:
        from scanner.analysis.formulas.printing import as_text

        return as_text(self)
