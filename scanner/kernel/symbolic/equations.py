"""A system's equations on a tape, as the stepper that works on levels needs them."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from scanner.facts.system import System
from scanner.facts.timed import rates_with
from scanner.kernel.layout import DEAD, EMPTY_LEVEL, MOST_UNROLLED_STATES
from scanner.kernel.symbolic.anchors import leash
from scanner.kernel.symbolic.checking import Check
from scanner.kernel.symbolic.differences import without_cancellation
from scanner.kernel.symbolic.per_capita import divide, order
from scanner.kernel.symbolic.scaled import Scaled
from scanner.kernel.symbolic.tape import Node, Tape
from scanner.kernel.symbolic.translation import Translator


class Equations:
    """`rates` are the system's, perhaps with `shares`, which read `block.side`.

    An additive state is mantissa*exp(level) within a step, and its slope is the mantissa's.
    """

    def __init__(self, system: System, rates: Sequence[sp.Expr], shares: Sequence[sp.Symbol] = ()) -> None:
        self.system, self.written, self.shares = system, rates, shares
        self.tape = tape = Tape()
        states = system.states
        self.signed = [x for j, x in enumerate(states) if system.signed >> j & 1]
        self.densities = [x for x in states if x not in self.signed]
        self.rates = without_cancellation(rates, self.densities)
        self.count = len(states) - len(system.lags)  # after these come the delayed values
        pulsed = rates_with(replace(system, rates=tuple(self.rates)), (p for p in system.pulses if p.recurs))
        self.additive = [
            x not in self.signed and order(rate, x) < 1 for x, rate in zip(states, pulsed, strict=True)
        ]
        self.units = sp.symbols(f"unit:{len(states)}", real=True)
        self.mantissas = sp.symbols(f"mantissa:{len(states)}", real=True)
        self.floats = {system.time: tape.load("stage_time")}
        for field, symbols in (
            ("constant", system.parameters),
            ("stage_density", states),
            ("mantissa", self.mantissas),
            ("side", shares),
        ):
            self.floats |= {symbol: tape.load(field, row) for row, symbol in enumerate(symbols)}
        self.floats |= {self.units[j]: tape.load("unit", j) for j, x in enumerate(states) if x in self.signed}
        # A small model without inflows has few ratios, and a quicker driver that knows of no anchors.
        self.has_anchors = any(self.additive) or self.count > MOST_UNROLLED_STATES
        self.code = self.on_levels()
        self._found_ratio = False
        self.inexact = 0  # the states whose slopes failed their check in every form

    def on_floats(self, quick: bool = False, lenient: bool = False, thorough: bool = False) -> Translator:
        system = self.system
        return Translator(
            self.tape, self.floats, system.parameters, system.time, self.signed, quick, lenient, thorough
        )

    def on_levels(self, thorough: bool = False) -> Translator:
        # Rates 1e8 apart, as an inflow and its outflow can be, would amplify the quick exponential's error.
        code, load = self.on_floats(quick=not any(self.additive), thorough=thorough), self.tape.load
        code.felt_groups = self._felt_groups()
        for j, x in enumerate(self.system.states):
            if x in self.signed:
                continue
            level, drift = load("stage_level", j), self.tape.number(1)
            if self.has_anchors and j < self.count:
                level, drift = (
                    load("anchor", j),
                    code.math.drifts.declare(load("drift", j), load("offset", j)),
                )
            code.densities[x] = code.densities[self.units[j]] = Scaled(
                drift, code.math.scales.level(level, j)
            )
            if self.additive[j]:
                emptied = load("emptied", j)
                value = code.math.drifts.declare((load("mantissa", j) + emptied) * drift)
                code.densities[x] = Scaled(
                    value, code.math.scales.level(emptied.is_zero().where(level, DEAD), j)
                )
        return code

    def _felt_groups(self) -> set[frozenset[sp.Symbol]]:
        """The densities of each divisor that may be all absent while a state that reads it is there."""
        readers = [
            (rate, None if fed else x)
            for x, rate, fed in zip(self.system.states, self.rates, self.additive, strict=True)
        ]
        readers += [
            (value, None) for pulse in self.system.pulses for _, value in (*pulse.changes, *pulse.counts)
        ]
        groups = {
            frozenset(power.base.free_symbols.intersection(self.densities))
            for expression, own in readers
            for power in expression.atoms(sp.Pow)
            if power.base.is_Add and own not in power.base.free_symbols
        }
        return {group for group in groups if len(group) > 1}

    def leash(self, surfaces: Sequence[sp.Expr]) -> Node:
        set_to = [value for pulse in self.system.pulses for _, value in pulse.changes]
        return leash([*self.rates, *self.written, *set_to], surfaces, self.densities, self.code.plain)

    def for_outputs(self) -> Translator:
        """Reads the densities and no levels."""
        code = self.on_floats(lenient=True)
        for j, x in enumerate(self.system.states):
            if x not in self.signed:
                scale = code.math.scales.level(self._level_of_density(j, DEAD), j)
                code.densities[x] = Scaled(self.tape.number(1), scale)
        return code

    def _level_of_density(self, j: int, of_zero: float) -> Node:
        density = self.tape.load("stage_density", j)
        return density.is_zero().where(of_zero, density.apply("log"))

    def without_levels(self, nodes: list[Node]) -> list[Node]:
        """The same nodes, computed from the densities alone."""
        load = self.tape.load
        changes: dict[Node, Node] = {}
        for j, additive in enumerate(self.additive):
            level = self._level_of_density(j, EMPTY_LEVEL if additive else DEAD)
            emptied = load("stage_density", j).is_zero().where(1.0, 0.0)
            changes |= {load("stage_level", j): level, load("anchor", j): level}
            changes |= {load("offset", j): self.tape.number(0), load("drift", j): self.tape.number(1)}
            changes |= {load("mantissa", j): 1.0 - emptied, load("emptied", j): emptied}
        return self.tape.substituted(nodes, changes)

    def slopes(self) -> list[Node]:
        """Each is checked. One that fails gives way to a slower and plainer form, if that does better."""
        check, thorough, slopes = Check(self), self.on_levels(thorough=True), []
        for j in range(len(self.rates)):
            slope = self.quick_slope(j)
            misses = check.misses(j, slope)
            for rate in dict.fromkeys((self.rates[j], self.written[j])):
                if (
                    misses
                    and (fewer := check.misses(j, plainer := self._over_unit(thorough, rate, j))) < misses
                ):
                    slope, misses = plainer, fewer
                    self._found_ratio |= thorough.math.scales.found_ratio
            slopes.append(slope)
            self.inexact |= bool(misses) << j
        return slopes

    def quick_slope(self, j: int) -> Node:
        x = self.system.states[j]
        if x in self.signed:
            return self.code.rate(self.rates[j]) / self.tape.load("unit", j)
        if self.additive[j]:
            return self.code.rate(divide(self.rates[j], x, self.units[j], self.mantissas[j]))
        return self.code.rate(divide(self.rates[j], x, x))

    def _over_unit(self, code: Translator, rate: sp.Expr, j: int) -> Node:
        return code.math.plain(code.math.product([code.scaled(rate), code.scaled(1 / self.units[j])]))

    def has_ratios(self, surfaces: Sequence[sp.Expr]) -> bool:
        """Whether the slopes, once built, or the side of a switch depend on a difference of levels."""
        reach = self.code.reach
        return (
            self._found_ratio
            or self.code.math.scales.found_ratio
            or any(
                any(reach(surface)) and len(reach.symbols(surface).intersection(self.densities)) > 1
                for surface in surfaces
            )
        )

    def rate_from(self, j: int, slope: Node) -> Scaled:
        return self.code.math.product([Scaled(slope), self.code.scaled(self.units[j])])

    def seeds(self) -> list[dict[Node, Node]]:
        """How what the rates load changes with each level, and last with the time."""
        load, one, columns = self.tape.load, self.tape.number(1), []
        for j, x in enumerate(self.system.states):
            density, drift = load("stage_density", j), load("drift", j)
            seeds = {density: load("unit", j) if x in self.signed else density, drift: drift}
            columns.append(seeds | {load("stage_level", j): one, load("offset", j): one})
        return [*columns, {load("stage_time"): one}]
