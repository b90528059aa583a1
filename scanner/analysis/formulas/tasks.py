"""The algebra as small tasks. Each fills in its report, and returns the tasks that follow from it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice
from typing import Any

import sympy

from scanner.analysis.formulas import linear
from scanner.analysis.formulas.algebra import Signs, at_zero, denominators, lumped
from scanner.analysis.formulas.elimination import Elimination, NoFormula, Solution
from scanner.analysis.formulas.factors import kernels
from scanner.analysis.formulas.search import Key, Report
from scanner.analysis.scope import reads_time, scope_of
from scanner.model import Model

MOST_SEARCHED = 10  # states that can be absent, for which every set of survivors is tried
LONGEST = 50_000  # nodes in a formula; a longer one is of no use, and slow even to pass on
_SLIGHT = 1e-9  # stands for a default of zero, so that a harvest that is switched off still counts as a loss
_SWITCHES: tuple[type, ...] = (
    sympy.Piecewise,
    sympy.Min,
    sympy.Max,
    sympy.Abs,
    sympy.sign,
    sympy.Heaviside,
    sympy.floor,
    sympy.ceiling,
    sympy.Mod,
)

Face = tuple[sympy.Symbol, ...]  # the survivors


@dataclass(frozen=True)
class Task:
    name: str  # of what it seeks
    rank: tuple[Any, ...]  # the lowest goes first
    run: Callable[[Report], list["Task"]]


def begin(model: Model, report: Report) -> list[Task]:
    cause = reads_time(model)
    searched = range(len(model.states)) if cause else scope_of(model).searched
    rates = {model.state_symbols[j]: model.rates[j] for j in searched}
    report.of_model["states"] = tuple(x.name for x in rates)
    planned = [Task("the Jacobian", (0,), partial(_jacobian, rates))]
    if cause:
        report.not_found.append(f"the equilibria: the equations depend on {cause}")
        return planned
    system = _System(model, rates)
    report.of_model["totals"] = system.totals
    if len(system.may_be_absent) > MOST_SEARCHED:
        report.not_found.append(
            "equilibria with several states present and several absent, but for disease-free ones: they are "
            f"not sought with over {MOST_SEARCHED} states"
        )
    for face in system.faces():
        rank = (1, not set(face).isdisjoint(system.infected), len(face))
        planned.append(Task(f"equilibria with {system.named(face)}", rank, partial(system.solve, face, rank)))
    return planned


def _jacobian(rates: dict[sympy.Symbol, sympy.Expr], report: Report) -> list[Task]:
    rows = [[_slope(rate, x) for x in rates] for rate in rates.values()]
    report.of_model["jacobian"] = sympy.ImmutableMatrix(rows)
    return []


def _slope(rate: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """Term by term, each in its shorter form. A jump has no slope."""
    slopes = []
    for term in (term for term in sympy.Add.make_args(rate) if term.has(x)):
        slope = term.diff(x).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
        is_ratio = any(part.has(x) for part in denominators(term)) and not kernels(term)
        slopes.append(
            min(slope, sympy.factor_terms(_cancelled(slope)), key=sympy.count_ops) if is_ratio else slope
        )
    return _checked(sympy.Add(*slopes))


def _cancelled(slope: sympy.Expr) -> sympy.Expr:
    """The quotient rule's two terms as one, with the brackets that they share left whole."""
    parts = sympy.Mul.make_args(sympy.together(slope))
    return sympy.Mul(*(min(p, sympy.expand_mul(p), key=sympy.count_ops) if p.is_Add else p for p in parts))


def _checked(formula: sympy.Basic) -> sympy.Basic:
    if next(islice(sympy.preorder_traversal(formula), LONGEST, None), None) is not None:
        raise NoFormula("the formula is too long to be of use")
    return formula


def _named(face: Sequence[sympy.Symbol]) -> str:
    return ", ".join(x.name for x in face) or "nothing"


class _System:
    def __init__(self, model: Model, written: dict[sympy.Symbol, sympy.Expr]) -> None:
        self.written, self.states = written, list(written)
        self.may_be_absent = [x for x in self.states if x.name not in model.signed]
        self.infected = [x for x in self.states if x.name in model.roles.get("infected", ())]
        self.totals = _totals(model, self.states)

        defaults = zip(model.parameter_symbols, model.parameters.values(), strict=True)
        usual = {p: sympy.Float(value or _SLIGHT) for p, value in defaults}
        positive = [p for p in usual if model.parameters[p.name] > 0] + self.may_be_absent
        usual |= {x: sympy.Float(model.initial[x.name] or 1) for x in self.states}
        usual |= {symbol: total.xreplace(usual) for symbol, total in self.totals.items()}
        stand_ins = {symbol: sympy.Dummy(positive=True) for symbol in positive}
        self.signs = Signs(stand_ins, usual)
        rates, self.lumps = lumped(list(written.values()), self.states, self.signs, self.totals.values())
        self.rates = dict(zip(self.states, rates, strict=True))
        for symbol, meaning in (self.lumps | self.totals).items():
            usual[symbol] = meaning.xreplace(usual)
            if self.signs.of(meaning) > 0:
                stand_ins[symbol] = sympy.Dummy(positive=True)

    def faces(self) -> Iterator[Face]:
        free, count = self.may_be_absent, len(self.may_be_absent)
        sizes = range(count + 1) if count <= MOST_SEARCHED else (0, 1, count - 1, count)
        absences = [absent for size in sizes for absent in combinations(free, size)]
        for absent in dict.fromkeys([*absences, tuple(self.infected)]):
            yield tuple(x for x in self.states if x not in absent)

    def named(self, face: Face) -> str:
        absent = [x for x in self.states if x not in face]
        if len(face) <= MOST_SEARCHED or len(face) < len(absent):
            return _named(face)
        return f"all but {_named(absent)}" if absent else "all"

    def shown(self, formula: sympy.Basic) -> Any:
        return _checked(formula.xreplace(self.lumps))

    def solve(self, face: Face, rank: tuple[Any, ...], report: Report) -> list[Task]:
        absent = [x for x in self.states if x not in face]
        rates: list[Any] = [at_zero(self.rates[x], absent, self.signs) for x in (*absent, *face)]
        if any(rate is not None and rate != 0 and self.signs.is_never_zero(rate) for rate in rates):
            return []
        if None in rates:
            raise NoFormula("a rate is not defined there")
        if any(switch.has(*face) for rate in rates for switch in rate.atoms(*_SWITCHES)):
            raise NoFormula("the equations switch, as with min or if")
        held = [total.xreplace(dict.fromkeys(absent, 0)) - symbol for symbol, total in self.totals.items()]
        nonzero = [x for x in face if x in self.may_be_absent] + [d for r in rates for d in denominators(r)]
        planned, points = [], {}
        solutions = Elimination(face, self.signs).solutions([*rates, *held], nonzero)
        for number, solution in enumerate(solutions, 1):
            key = (len(face), *(x not in face for x in self.states), number)
            name = f"the equilibrium with {self.named(face)}" + f" (number {number})" * (len(solutions) > 1)
            density = {x: solution.values.get(x, x) if x in face else sympy.S.Zero for x in self.states}
            points[key] = {
                "present": tuple(x.name for x in face),
                "density": {x.name: self.shown(value) for x, value in density.items()},
                "equations": {x.name: self.shown(each) for x, each in solution.equations.items()},
            }
            if unsolved := [x for x in solution.equations if solution.values[x] == x]:
                report.not_found.append(f"a closed form of {name}: only an equation for {_named(unsolved)}")
            planned += _Point(self, key, absent, solution).tasks(name, rank)
        report.of_points = points
        return planned


def _totals(model: Model, states: list[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Expr]:
    scope, totals = scope_of(model), {}
    theirs = dict(zip(scope.system.parameters, model.parameter_symbols, strict=False))
    for number, weights in enumerate(scope.totals, 1):
        name = "total" + f"_{number}" * (len(scope.totals) > 1)
        while name in (*model.parameters, *model.states):
            name += "_"
        terms = (weight.xreplace(theirs) * x for weight, x in zip(weights, states, strict=True))
        totals[sympy.Symbol(name, real=True)] = sympy.Add(*terms)
    return totals


@dataclass(frozen=True)
class _Point:
    system: _System
    key: Key
    absent: list[sympy.Symbol]
    solution: Solution

    def tasks(self, name: str, rank: tuple[Any, ...]) -> list[Task]:
        planned = [Task(f"the Jacobian at {name}", rank, partial(self._jacobian, name))]
        planned.append(Task(f"the invasion conditions at {name}", rank, self._invasion))
        if self.system.infected and set(self.system.infected) <= set(self.absent):
            planned.append(Task(f"R0 at {name}", rank, self._reproduction))
        return planned

    def _jacobian(self, name: str, report: Report) -> list[Task]:
        rates, absent, signs = self.system.rates, self.absent, self.system.signs
        entries = [
            [linear.slope_at(_slope(rate, x), absent, signs) for x in rates] for rate in rates.values()
        ]
        if any(None in row for row in entries):
            raise NoFormula("it has no limit there, so the invasion rates are of each state arriving alone")
        for j, x in enumerate(rates):
            if x in self.system.may_be_absent and x not in self.absent:
                # Where x*g is zero, its slope is x times that of g.
                terms = sympy.Add.make_args(at_zero(rates[x], absent, signs))
                growth = sympy.Add(*(term / x for term in terms))
                entries[j][j] = min(x * _slope(growth, x), entries[j][j], key=sympy.count_ops)
        matrix = sympy.ImmutableMatrix(entries)
        report.of_points[self.key] = {"jacobian": matrix.applyfunc(self.system.shown)}
        return [Task(f"the Routh-Hurwitz coefficients at {name}", (2,), partial(self._hurwitz, matrix))]

    def _hurwitz(self, matrix: sympy.Matrix, report: Report) -> list[Task]:
        free = [x for x in self.system.states if x not in self.absent and x not in self.solution.values]
        degree = matrix.rows - len(self.system.totals) - len(free)  # each has a zero eigenvalue
        report.of_points[self.key] = {
            "short_coefficients": tuple(map(_checked, linear.short_coefficients(matrix)[:degree])),
            "short_hurwitz": tuple(map(_checked, linear.short_hurwitz(degree))),
        }
        return []

    def _put_in(self, formula: sympy.Expr) -> sympy.Expr:
        """In the parameters alone, unless that takes a root."""
        return formula if self.solution.equations else self.solution.put_in(formula)

    def _outer(self) -> sympy.Matrix:
        absent, rates, signs = self.absent, self.system.rates, self.system.signs
        return sympy.Matrix(
            [[linear.slope_alone(rates[y], x, absent, signs) for x in absent] for y in absent]
        )

    def _invasion(self, report: Report) -> list[Task]:
        outer, system, rates, conditions = self._put_in(self._outer()), self.system, {}, {}
        for group in linear.stages(outer):
            name, block = _named([self.absent[j] for j in group]), outer[group, group]
            if (rate := linear.spectral_bound(block, system.signs)) is not None:
                rates[name] = system.shown(rate)
            margins = map(system.shown, linear.invasion_margins(block, system.signs))
            conditions[name] = sympy.Or(*(margin > 0 for margin in margins))
        report.of_points[self.key] = {"invasion_rates": rates, "invasion_conditions": conditions}
        return []

    def _reproduction(self, report: Report) -> list[Task]:
        system = self.system
        groups = ([self.absent[j] for j in group] for group in linear.stages(self._outer()))
        infected = [x for group in groups if set(group) & set(system.infected) for x in group]
        # Terms are sorted as they are written, so the sums are lumped only afterwards.
        meant = {sign * part: sign * symbol for symbol, part in system.lumps.items() for sign in (1, -1)}
        number = linear.reproduction_number(
            system.written,
            infected,
            self.absent,
            system.signs,
            lambda each: self._put_in(each.xreplace(meant)),
        )
        report.of_points[self.key] = {"reproduction_number": system.shown(number)}
        return []
