"""Lower a whole tape (see `symbolic.tape`) as one intrinsic, so that numba's work does not grow with it."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from scanner.codes import MAX_STATES
from scanner.kernel.layout import BLOCK, WIDTH
from scanner.kernel.simd import functions, lanes
from scanner.kernel.simd.lanes import FLAGS, FLOATS

_OPERATORS = ("add", "sub", "mul", "truediv", "neg", "lt", "le", "eq", "ne", "and_", "or_", "invert")
_PRIMITIVES = ("where", "absolute", "sqrt", "floor", "rounded_product")
_VECTORISED = (
    "density_of",
    "exp",
    "expm1",
    "log",
    "log1p",
    "power",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
)
_FUNCTIONS = {
    name: getattr(module, name)
    for module, names in ((operator, _OPERATORS), (lanes, _PRIMITIVES), (functions, _VECTORISED))
    for name in names
} | {"exact_density_of": functions.exact_density_of}
_SLOT = ir.IntType(64)


class _Lowering:
    def __init__(self, context: Any, builder: Any, address: Any, stage: Any) -> None:
        self.context, self.builder, self.stage = context, builder, stage
        self.block = builder.inttoptr(address, ir.DoubleType().as_pointer())
        self.resolved: dict[str, Any] = {}

    def place(self, field: str, row: int) -> Any:
        """A field with two axes is read at the stage."""
        builder, slot = self.builder, _SLOT((BLOCK[field].offset + row) * WIDTH)
        if len(BLOCK[field].shape) == 2:
            slot = builder.add(slot, builder.mul(self.stage, _SLOT(MAX_STATES * WIDTH)))
        return builder.bitcast(builder.gep(self.block, [slot], inbounds=True), FLOATS.llvm.as_pointer())

    def call(self, name: str, values: list) -> Any:
        if name not in self.resolved:
            typing = self.context.typing_context
            kinds = tuple(FLAGS if value.type == FLAGS.llvm else FLOATS for value in values)
            function = typing.resolve_value_type(_FUNCTIONS[name])
            self.resolved[name] = self.context.get_function(
                function, function.get_call_type(typing, kinds, {})
            )
        return self.resolved[name](self.builder, values)

    def step(self, done: list, name: str, *operands: Any) -> Any:
        if name == "number":
            return ir.Constant(FLOATS.llvm, [float(operands[0])] * WIDTH)
        if name == "flag":
            return ir.Constant(FLAGS.llvm, [int(operands[0])] * WIDTH)
        if name == "load":
            return self.builder.load(self.place(*operands), align=8)
        if name == "store":
            return self.builder.store(done[operands[2]], self.place(*operands[:2]), align=8)
        values = [done[operand] for operand in operands]
        if name in _FUNCTIONS:
            return self.call(name, values)
        return self.lane_by_lane(name, values)

    def lane_by_lane(self, name: str, vectors: list) -> Any:
        """A function of the C library, for those too rare to vectorise."""
        builder, result = self.builder, vectors[0]
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        for lane in map(ir.IntType(32), range(WIDTH)):
            value = builder.call(function, [builder.extract_element(vector, lane) for vector in vectors])
            result = builder.insert_element(result, value, lane)
        return result


def lowered(steps: list[tuple]) -> Any:
    """A function of (a block's address, stage) for compiled code, which takes these steps."""

    def lower(context: Any, builder: Any, sig: Any, args: list) -> Any:
        lowering = _Lowering(context, builder, *args)
        done: list = []
        for step in steps:
            done.append(lowering.step(done, *step))
        return context.get_dummy_value()

    @intrinsic
    def run(typing: Any, address: Any, stage: Any) -> Any:
        return types.none(types.int64, types.int64), lower

    return run
