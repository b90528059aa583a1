"""What the linearised equations say: who invades, the reproduction number, and Routh and Hurwitz's test."""

from collections.abc import Callable, Sequence
from functools import cache

import sympy
from sympy.polys.matrices import DomainMatrix

from scanner.analysis.formulas.algebra import Signs, at_zero
from scanner.analysis.formulas.elimination import NoFormula
from scanner.analysis.formulas.results import coefficient_symbol, entry_symbol
from scanner.analysis.reproduction import is_transfer, processes

Symbols = Sequence[sympy.Symbol]


def slope_alone(rate: sympy.Expr, arrival: sympy.Symbol, absent: Symbols, signs: Signs) -> sympy.Expr:
    """The slope in one absent state as it arrives alone, which exists at a 0/0 point too."""
    alone = at_zero(rate, [x for x in absent if x != arrival], signs)
    slope = None if alone is None else at_zero(alone.diff(arrival), [arrival], signs)
    if slope is None:
        raise NoFormula(f"a rate has no slope in {arrival} that is plainly finite")
    return slope


def slope_at(slope: sympy.Expr, absent: Symbols, signs: Signs) -> sympy.Expr | None:
    """None also if it is infinite nearby, as that of sqrt(x)*y is wherever x alone is absent."""
    if any(at_zero(slope, [x], signs) is None for x in absent if slope.has(x)):
        return None
    return at_zero(slope, absent, signs)


def stages(outer: sympy.Matrix) -> list[list[int]]:
    """The groups of absent states that feed one another while rare, and so invade as one."""
    return sorted(map(sorted, outer.strongly_connected_components()))


def spectral_bound(block: sympy.Matrix, signs: Signs) -> sympy.Expr | None:
    """The largest eigenvalue of a matrix with no negative entry off its diagonal, if that is short."""
    if block.rows > 2:
        return None
    if block.rows == 1:
        return min(signs.tidy(block[0, 0]), block[0, 0], key=sympy.count_ops)
    a, b, c, d = map(signs.tidy, block)
    if a == d == 0:
        return sympy.sqrt(signs.tidy(b * c))
    return (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2


def invasion_margins(block: sympy.Matrix, signs: Signs) -> list[sympy.Expr]:
    """The group grows if any is positive, as minus the block then has a negative leading minor."""
    if block.rows == 1:
        return [spectral_bound(block, signs)] * (signs.of(signs.tidy(block[0, 0])) >= 0)
    minors = (signs.tidy(-(-block)[:k, :k].det(method="berkowitz")) for k in range(1, block.rows + 1))
    return [minor for minor in minors if signs.of(minor) >= 0]


def reproduction_number(
    rates: dict[sympy.Symbol, sympy.Expr],
    infected: Symbols,
    absent: Symbols,
    signs: Signs,
    at_point: Callable[[sympy.Expr], sympy.Expr],
) -> sympy.Expr:
    """The spectral radius of F V^-1, with the terms sorted as `equilibria` sorts them."""
    terms = {
        x: processes(rate, set(infected), set(rates), whole=not rate.is_Add) for x, rate in rates.items()
    }
    infections, transitions = sympy.zeros(len(infected)), sympy.zeros(len(infected))
    for row, target in enumerate(infected):
        for column, source in enumerate(infected):
            for term in (term for term in terms[target] if term.has(source)):
                entry = slope_alone(term, source, absent, signs)
                sign = signs.of(entry) or (-1 if signs.is_usually_negative(at_point(entry)) else 1)
                is_loss = row == column and sign < 0
                if is_loss or is_transfer(term, source, target, terms, set(infected)):
                    transitions[row, column] -= at_point(entry)
                else:
                    infections[row, column] += at_point(entry)
    if infections.is_zero_matrix:
        return sympy.S.Zero
    if signs.tidy(transitions.det(method="berkowitz")) == 0:
        return sympy.oo  # the infected never leave
    generation = (infections * transitions.LUsolve(sympy.eye(len(infected)))).applyfunc(signs.tidy)
    radii = [_radius(generation[group, group], signs) for group in stages(generation)]
    radii = list(dict.fromkeys(radius for radius in radii if radius != 0)) or [sympy.S.Zero]
    return radii[0] if len(radii) == 1 else sympy.Max(*radii, evaluate=False)


def _radius(block: sympy.Matrix, signs: Signs) -> sympy.Expr:
    """From the characteristic polynomial, whose degree falls to the number of ways to be newly infected."""
    first, second, *rest = (*(signs.tidy(each) for each in _characteristic(block)), sympy.S.Zero)
    if any(each != 0 for each in rest):
        raise NoFormula("it is a root of a polynomial of degree three or more")
    if second == 0:
        return signs.tidy(-first)
    return sympy.sqrt(signs.tidy(-second)) if first == 0 else (-first + sympy.sqrt(first**2 - 4 * second)) / 2


def _characteristic(matrix: sympy.Matrix) -> list[sympy.Expr]:
    size = range(matrix.rows)
    entries = {entry_symbol(i, j): matrix[i, j] for i in size for j in size}
    return [each.xreplace(entries) for each in short_coefficients(matrix)]


def short_coefficients(matrix: sympy.Matrix) -> list[sympy.Expr]:
    """Those of the characteristic polynomial after the leading 1, with a symbol for each entry but zeros."""
    pattern = sympy.Matrix(*matrix.shape, lambda i, j: 0 if matrix[i, j] == 0 else entry_symbol(i, j))
    exact = DomainMatrix.from_Matrix(pattern)
    return [exact.domain.to_sympy(each) for each in exact.charpoly()[1:]]


@cache
def short_hurwitz(degree: int) -> tuple[sympy.Expr, ...]:
    """The Hurwitz determinants, with the last coefficient in place of the last, which is a multiple of it."""
    if not degree:
        return ()
    known = dict(enumerate([sympy.S.One, *map(coefficient_symbol, range(1, degree + 1))]))
    table = sympy.Matrix(degree, degree, lambda i, j: known.get(2 * j - i + 1, 0))
    minors = (DomainMatrix.from_Matrix(table[:k, :k]) for k in range(1, degree))
    return (*(minor.domain.to_sympy(minor.det()) for minor in minors), known[degree])
