"""Write tapes (see `symbolic.tape`) as LLVM's text, so that a new model needs no numba."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any

from scanner.codes import MAX_STATES
from scanner.kernel.layout import BLOCK, WIDTH

_FLOATS, _FLAGS = f"<{WIDTH} x double>", f"<{WIDTH} x i1>"
_SHORT_FUNCTIONS = ("density_of", "exact_density_of")
_HOT_TAPES = ("evaluate_rates", "slopes")  # in the others, a call costs less than compiling its body
# Those of `simd.functions`, which `simd.exports` makes callable.
VECTOR_FUNCTIONS = (
    *_SHORT_FUNCTIONS,
    *["exp", "expm1", "log", "log1p", "power", "sin", "cos", "tan", "sinh", "cosh", "tanh"],
)
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "floor": "floor"}
# As in `simd.lanes`. `contract` lets a product and a sum be fused.
_INSTRUCTIONS = {
    "add": f"fadd contract {_FLOATS} {{}}, {{}}",
    "sub": f"fsub contract {_FLOATS} {{}}, {{}}",
    "mul": f"fmul contract {_FLOATS} {{}}, {{}}",
    "rounded_product": f"fmul {_FLOATS} {{}}, {{}}",
    "truediv": f"fdiv contract {_FLOATS} {{}}, {{}}",
    "neg": f"fneg {_FLOATS} {{}}",
    "lt": f"fcmp olt {_FLOATS} {{}}, {{}}",
    "le": f"fcmp ole {_FLOATS} {{}}, {{}}",
    "eq": f"fcmp oeq {_FLOATS} {{}}, {{}}",
    "ne": f"fcmp une {_FLOATS} {{}}, {{}}",
    "and_": f"and {_FLAGS} {{}}, {{}}",
    "or_": f"or {_FLAGS} {{}}, {{}}",
    "invert": f"xor {_FLAGS} {{}}, splat (i1 true)",
    "where": f"select {_FLAGS} {{}}, {_FLOATS} {{}}, {_FLOATS} {{}}",
}


class _Function:
    """A function of (a block's address, stage) that takes a tape's steps."""

    def __init__(self, steps: Sequence[tuple], is_hot: bool) -> None:
        self._inlined = _SHORT_FUNCTIONS if is_hot else ()
        self.lines = [
            "%block = inttoptr i64 %address to ptr",
            f"%shift = mul i64 %stage, {MAX_STATES * WIDTH}",
        ]
        self.declarations: set[str] = set()
        self._values: list[str] = []
        for step in steps:
            self._values.append(self._step(*step))

    def _value(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _step(self, name: str, *operands: Any) -> str:
        if name == "number":
            return f"splat (double 0x{struct.pack('>d', operands[0]).hex()})"
        if name == "flag":
            return f"splat (i1 {int(operands[0])})"
        if name == "load":
            return self._value(f"load {_FLOATS}, ptr {self._place(*operands)}, align 8")
        if name == "store":
            value = self._values[operands[2]]
            self.lines.append(f"store {_FLOATS} {value}, ptr {self._place(*operands[:2])}, align 8")
            return value
        values = [self._values[operand] for operand in operands]
        if name in _INSTRUCTIONS:
            return self._value(_INSTRUCTIONS[name].format(*values))
        if name in _INTRINSICS:
            return self._call(f"llvm.{_INTRINSICS[name]}.v{WIDTH}f64", _FLOATS, values)
        if name in VECTOR_FUNCTIONS:
            return self._call(
                f"vector_{name}", _FLOATS, values, "alwaysinline" if name in self._inlined else "noinline"
            )
        return self._lane_by_lane(name, values)

    def _place(self, field: str, row: int) -> str:
        """A field with two axes is read at the stage."""
        slot = str((BLOCK[field].offset + row) * WIDTH)
        if len(BLOCK[field].shape) == 2:
            slot = self._value(f"add i64 {slot}, %shift")
        return self._value(f"getelementptr inbounds double, ptr %block, i64 {slot}")

    def _call(self, function: str, kind: str, values: list[str], attribute: str = "") -> str:
        self.declarations.add(f"declare {kind} @{function}({', '.join([kind] * len(values))})")
        return self._value(f"call {kind} @{function}({', '.join(f'{kind} {v}' for v in values)}) {attribute}")

    def _lane_by_lane(self, function: str, vectors: list[str]) -> str:
        """A function of the C library, for those too rare to vectorise."""
        result = vectors[0]
        for lane in range(WIDTH):
            numbers = [self._value(f"extractelement {_FLOATS} {vector}, i32 {lane}") for vector in vectors]
            value = self._call(function, "double", numbers)
            result = self._value(f"insertelement {_FLOATS} {result}, double {value}, i32 {lane}")
        return result


def llvm_text(tapes: Mapping[str, Sequence[tuple]]) -> str:
    """A module with a function for each tape. The pinned loop's `slopes` goes into its caller."""
    lines, declarations = [], set()
    for name, steps in tapes.items():
        function, attribute = _Function(steps, name in _HOT_TAPES), "alwaysinline" * (name == "slopes")
        lines += [
            f"define void @{name}(i64 %address, i64 %stage) {attribute} {{",
            *function.lines,
            "ret void",
            "}",
        ]
        declarations |= function.declarations
    return "\n".join([*lines, *sorted(declarations)])
