"""Run a list of instructions on wide numbers."""

import math
import sys

import numpy as np

from scanner.auditing.solver import wide
from scanner.auditing.solver.jit import Memory, Table, Work, compiled, floats_at, inlined, integers_at
from scanner.auditing.solver.wide import Wide
from scanner.auditing.tape import opcodes as op

_UNDERFLOW = math.log(sys.float_info.min)
_ERF_SLOPE = 2 / math.sqrt(math.pi)


@inlined
def read(slots: Memory, slot: int) -> Wide:
    return slots[2 * slot], slots[2 * slot + 1]


@inlined
def write(slots: Memory, slot: int, value: Wide) -> None:
    slots[2 * slot], slots[2 * slot + 1] = value


@compiled
def interpret(work: Work, table: Table) -> None:
    slots, code = floats_at(work.slots), integers_at(table.address)
    for row in range(table.rows):
        at = row * op.INSTRUCTION_SIZE
        a, b = read(slots, code[at + 2]), read(slots, code[at + 3])
        if code[at] == op.MULTIPLY:
            value = wide.multiply(a, b)
        elif code[at] == op.ADD:
            value = wide.add(a, b)
        elif code[at] == op.DIVIDE:
            value = wide.divide(a, b)
        elif code[at] == op.POSITIVE:
            value = (1.0 if wide.is_positive(a) else 0.0), 0.0
        elif code[at] == op.BLEND:
            rest = 1 - wide.plain(a), 0.0
            value = wide.add(wide.multiply(a, b), wide.multiply(rest, read(slots, code[at + 4])))
        else:
            value = _function(code[at], a, b)
        write(slots, code[at + 1], value)


@compiled
def _function(code: int, a: Wide, b: Wide) -> Wide:
    x, is_tiny, is_huge = wide.plain(a), a[1] < 0, a[1] > 0
    if code == op.POWER:
        return wide.power(a, wide.plain(b))
    if code == op.PULSE and x < _UNDERFLOW:
        return 0.0, 0.0
    if code == op.EXP or code == op.PULSE:
        return wide.exp(x)
    if code == op.LOG or (code == op.LOG1P and is_huge):
        return wide.of(wide.log(a))
    if code == op.COS:
        return wide.of(math.cos(x))
    if code == op.FLOOR:
        return wide.of(np.floor(x))
    if code == op.ATAN2:
        ratio = wide.divide(a, (abs(b[0]), b[1]))
        if ratio[1] < 0 and b[0] > 0:
            return ratio
        return wide.of(math.atan2(wide.plain(ratio), math.copysign(1.0, b[0])))
    # The rest pass through zero in a straight line.
    if code == op.ERF:
        return wide.make(_ERF_SLOPE * a[0], a[1]) if is_tiny else wide.of(math.erf(x))
    if is_tiny:
        return a
    if code == op.EXPM1:
        return wide.add(wide.exp(x), (-1.0, 0.0)) if x > 1 else wide.of(math.expm1(x))
    return wide.of(math.log1p(x) if code == op.LOG1P else math.sin(x))
