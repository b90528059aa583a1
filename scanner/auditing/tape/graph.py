"""Expressions as numbered nodes, each made once, and their derivatives."""

import math
from collections.abc import Iterable
from enum import IntEnum

from scanner.auditing.tape import opcodes as op


class Varies(IntEnum):
    """How a node changes during a run."""

    NEVER = 0
    LINEARLY = 1  # with time
    ONCE = 2  # with time, without repeating
    SAWTOOTH = 3  # linearly between jumps, as mod(t, T)
    SEASONALLY = 4
    WITH_STATE = 5


class Graph:
    """A node's number is its slot, and is larger than those of its arguments."""

    def __init__(self, inputs: Iterable[Varies]) -> None:
        self.varies = list(inputs)
        self.nodes: list[tuple[int, ...]] = [(op.INPUT,)] * len(self.varies)
        self.numbers: dict[float, int] = {}
        self._known: dict[tuple[int, ...], int] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: float) -> int:
        if value not in self.numbers:
            self.numbers[value] = self._append((op.INPUT,), Varies.NEVER)
        return self.numbers[value]

    def apply(self, code: int, *args: int) -> int:
        if (code, *args) not in self._known:
            self._known[code, *args] = self._append((code, *args), self._varies(code, args))
        return self._known[code, *args]

    def _append(self, node: tuple[int, ...], varies: Varies) -> int:
        self.nodes.append(node)
        self.varies.append(varies)
        return len(self.nodes) - 1

    def _varies(self, code: int, args: tuple[int, ...]) -> Varies:
        kinds = [self.varies[arg] for arg in args]
        most = max(kinds)
        is_scaled = (code == op.MULTIPLY and not min(kinds)) or (code == op.DIVIDE and not kinds[1])
        if most in (Varies.NEVER, Varies.WITH_STATE) or is_scaled:
            return most
        if code == op.ADD and Varies.ONCE not in kinds:
            return most
        if code == op.FLOOR:
            return Varies.SAWTOOTH
        return Varies.SEASONALLY if most > Varies.ONCE or code in (op.SIN, op.COS) else Varies.ONCE

    def add(self, a: int, b: int) -> int:
        return b if a == self.zero else a if b == self.zero else self.apply(op.ADD, *sorted((a, b)))

    def multiply(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return self.zero
        return b if a == self.one else a if b == self.one else self.apply(op.MULTIPLY, *sorted((a, b)))

    def divide(self, a: int, b: int) -> int:
        return a if a == self.zero or b == self.one else self.apply(op.DIVIDE, a, b)

    def times(self, factor: float, a: int) -> int:
        return self.multiply(self.number(factor), a)

    def subtract(self, a: int, b: int) -> int:
        return self.add(a, self.times(-1, b))

    def blend(self, weight: int, a: int, b: int) -> int:
        return a if a == b else self.apply(op.BLEND, weight, a, b)

    def positive(self, a: int) -> int:
        return self.apply(op.POSITIVE, a)

    def larger(self, a: int, b: int) -> int:
        return self.blend(self.positive(self.subtract(a, b)), a, b)

    def smaller(self, a: int, b: int) -> int:
        return self.blend(self.positive(self.subtract(a, b)), b, a)

    def size(self, a: int) -> int:
        return self.larger(a, self.times(-1, a))

    def needed_for(self, results: Iterable[int]) -> list[int]:
        """The nodes with an instruction that the results rest on, in order."""
        found, waiting = set(), list(results)
        while waiting:
            node = waiting.pop()
            if node not in found and self.nodes[node][0] != op.INPUT:
                found.add(node)
                waiting += self.nodes[node][1:]
        return sorted(found)

    def slopes(self, results: list[int], source: int, seed: int) -> list[int]:
        """The derivatives of the results by the input `source`, times `seed`."""
        slope = {source: seed}
        for node in self.needed_for(results):
            given = [slope.get(arg, self.zero) for arg in self.nodes[node][1:]]
            if any(each != self.zero for each in given):
                slope[node] = self._slope(node, given)
        return [slope.get(result, self.zero) for result in results]

    def _slope(self, node: int, slopes: list[int]) -> int:
        code, *args = self.nodes[node]
        a, b, da, db = args[0], args[-1], slopes[0], slopes[-1]
        add, subtract, multiply, divide = self.add, self.subtract, self.multiply, self.divide
        match code:
            case op.ADD:
                return add(da, db)
            case op.MULTIPLY:
                return add(multiply(da, b), multiply(a, db))
            case op.DIVIDE:
                return divide(subtract(da, multiply(node, db)), b)
            case op.POWER:
                return multiply(node, add(multiply(b, divide(da, a)), multiply(db, self.apply(op.LOG, a))))
            case op.EXP | op.EXPM1:
                return multiply(self.apply(op.EXP, a), da)
            case op.PULSE:
                return multiply(node, da)
            case op.LOG:
                return divide(da, a)
            case op.LOG1P:
                return divide(da, add(self.one, a))
            case op.SIN:
                return multiply(self.apply(op.COS, a), da)
            case op.COS:
                return multiply(self.times(-1, self.apply(op.SIN, a)), da)
            case op.ATAN2:
                return divide(subtract(multiply(b, da), multiply(a, db)), add(multiply(a, a), multiply(b, b)))
            case op.ERF:
                bell = self.apply(op.EXP, self.times(-1, multiply(a, a)))
                return multiply(self.times(2 / math.sqrt(math.pi), bell), da)
            case op.BLEND:
                return add(self.blend(a, slopes[1], db), multiply(da, subtract(args[1], b)))
        return self.zero  # a step
