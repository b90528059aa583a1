"""Numba types for WIDTH floats, flags or integers that move as one.

They become LLVM vectors, which LLVM splits to fit AVX-512, AVX2 or NEON. So vectorisation does not hang
on the optimiser's mood, and every lane runs the very same instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from scanner.kernel.layout import WIDTH

Lanes = Any  # for annotations: WIDTH floats inside compiled code


class VectorType(types.Type):
    def __init__(self, name: str, element: ir.Type) -> None:
        self.llvm = ir.VectorType(element, WIDTH)
        super().__init__(name)

    def can_convert_from(self, typing: Any, other: Any) -> Any:
        return Conversion.safe if self.name == "Floats" and isinstance(other, types.Number) else None


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


FLOATS = VectorType("Floats", ir.DoubleType())
FLAGS = VectorType("Flags", ir.IntType(1))
BITS = VectorType("Bits", ir.IntType(64))
_INDEX = ir.IntType(32)


def as_vector(context: Any, builder: Any, value: Any, given: Any, vector: VectorType = FLOATS) -> Any:
    """`value` as a vector: a scalar goes into every lane."""
    if given == vector:
        return value
    scalar = context.cast(builder, value, given, types.float64 if vector == FLOATS else types.int64)
    first = builder.insert_element(ir.Constant(vector.llvm, ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _operator(functions: list[Any], vector: VectorType, result: VectorType, build: Callable) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: tuple, kws: dict) -> Any:
            if vector in args and all(a == vector or isinstance(a, types.Number) for a in args):
                return signature(result, *map(types.unliteral, args))
            return None

    for function in functions:
        infer_global(function)(type("Template", (Template,), {}))
        _BUILDERS[function, vector] = build


_BUILDERS: dict[tuple[Any, VectorType], Callable] = {}


def _lower_operator(function: Any) -> None:
    def lower(context: Any, builder: Any, sig: Any, args: list) -> Any:
        vector = next(a for a in sig.args if isinstance(a, VectorType))
        values = [as_vector(context, builder, *pair, vector) for pair in zip(args, sig.args, strict=True)]
        return _BUILDERS[function, vector](builder, *values)

    if function in (operator.neg, operator.invert):
        lower_builtin(function, VectorType)(lower)
        return
    for pair in ((VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)):
        lower_builtin(function, *pair)(lower)


_FUSE = ("contract",)
_operator([operator.add, operator.iadd], FLOATS, FLOATS, lambda b, x, y: b.fadd(x, y, flags=_FUSE))
_operator([operator.sub, operator.isub], FLOATS, FLOATS, lambda b, x, y: b.fsub(x, y, flags=_FUSE))
_operator([operator.mul, operator.imul], FLOATS, FLOATS, lambda b, x, y: b.fmul(x, y, flags=_FUSE))
_operator([operator.truediv], FLOATS, FLOATS, lambda b, x, y: b.fdiv(x, y))
_operator([operator.neg], FLOATS, FLOATS, lambda b, x: b.fneg(x))
_operator([operator.lt], FLOATS, FLAGS, lambda b, x, y: b.fcmp_ordered("<", x, y))
_operator([operator.le], FLOATS, FLAGS, lambda b, x, y: b.fcmp_ordered("<=", x, y))
_operator([operator.gt], FLOATS, FLAGS, lambda b, x, y: b.fcmp_ordered(">", x, y))
_operator([operator.ge], FLOATS, FLAGS, lambda b, x, y: b.fcmp_ordered(">=", x, y))
_operator([operator.eq], FLOATS, FLAGS, lambda b, x, y: b.fcmp_ordered("==", x, y))
_operator([operator.ne], FLOATS, FLAGS, lambda b, x, y: b.fcmp_unordered("!=", x, y))
_operator([operator.and_, operator.iand], FLAGS, FLAGS, lambda b, x, y: b.and_(x, y))
_operator([operator.or_, operator.ior], FLAGS, FLAGS, lambda b, x, y: b.or_(x, y))
_operator([operator.invert], FLAGS, FLAGS, lambda b, x: b.not_(x))
_operator([operator.add], BITS, BITS, lambda b, x, y: b.add(x, y))
_operator([operator.sub], BITS, BITS, lambda b, x, y: b.sub(x, y))
_operator([operator.and_], BITS, BITS, lambda b, x, y: b.and_(x, y))
_operator([operator.or_], BITS, BITS, lambda b, x, y: b.or_(x, y))
_operator([operator.lshift], BITS, BITS, lambda b, x, y: b.shl(x, y))
_operator([operator.rshift], BITS, BITS, lambda b, x, y: b.lshr(x, y))
for _function in dict.fromkeys(function for function, _ in _BUILDERS):
    _lower_operator(_function)


def _primitive(result: Any, build: Callable, *args: Any) -> tuple:
    """The signature and code of an intrinsic whose scalar arguments go into every lane."""

    def lower(context: Any, builder: Any, sig: Any, values: list) -> Any:
        pairs = zip(values, sig.args, strict=True)
        return build(
            builder, *(v if t in (FLAGS, BITS) else as_vector(context, builder, v, t) for v, t in pairs)
        )

    return result(*map(types.unliteral, args)), lower


def _llvm(name: str) -> Callable:
    def build(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(FLOATS.llvm, [FLOATS.llvm] * len(values))
        declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(declared, values)

    return build


@intrinsic
def spread(typing: Any, x: Any) -> Any:
    """The same number in every lane."""
    return _primitive(FLOATS, lambda b, x: x, x)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    return _primitive(FLOATS, lambda b: ir.Constant(FLOATS.llvm, [float(k) for k in range(WIDTH)]))


@intrinsic
def swap_pairs(typing: Any, x: Any) -> Any:
    """Lanes 0 and 1 change places, then 2 and 3, and so on."""
    order = ir.Constant(ir.VectorType(_INDEX, WIDTH), [k ^ 1 for k in range(WIDTH)])
    return _primitive(FLOATS, lambda b, x: b.shuffle_vector(x, x, order), x)


def _select(builder: Any, flags: Any, x: Any, y: Any) -> Any:
    """Without the fence, LLVM stores a choice with a mask, which on AMD's AVX2 takes dozens of cycles."""
    return _llvm("arithmetic.fence")(builder, builder.select(flags, x, y))


@intrinsic
def where(typing: Any, flags: Any, x: Any, y: Any) -> Any:
    return _primitive(FLOATS, _select, flags, x, y)


@intrinsic
def at_least(typing: Any, x: Any, floor: Any) -> Any:
    """The larger of the two. A NaN in `x` stays, so that a clamp never hides a failure."""
    return _primitive(FLOATS, lambda b, x, y: _select(b, b.fcmp_ordered(">", y, x), y, x), x, floor)


@intrinsic
def at_most(typing: Any, x: Any, ceiling: Any) -> Any:
    """The smaller of the two. A NaN in `x` stays."""
    return _primitive(FLOATS, lambda b, x, y: _select(b, b.fcmp_ordered("<", y, x), y, x), x, ceiling)


@intrinsic
def absolute(typing: Any, x: Any) -> Any:
    return _primitive(FLOATS, _llvm("fabs"), x)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _primitive(FLOATS, _llvm("sqrt"), x)


@intrinsic
def floor(typing: Any, x: Any) -> Any:
    return _primitive(FLOATS, _llvm("floor"), x)


@intrinsic
def fused(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """x*y + z, rounded once."""
    return _primitive(FLOATS, _llvm("fma"), x, y, z)


@intrinsic
def rounded_product(typing: Any, x: Any, y: Any) -> Any:
    """x*y, never fused into a sum. numba lets anything be fused that has no flag, so it gets an idle one."""
    return _primitive(FLOATS, lambda b, x, y: b.fmul(x, y, flags=("arcp",)), x, y)


@intrinsic
def to_bits(typing: Any, x: Any) -> Any:
    return _primitive(BITS, lambda b, x: b.bitcast(x, BITS.llvm), x)


@intrinsic
def from_bits(typing: Any, bits: Any) -> Any:
    return _primitive(FLOATS, lambda b, bits: b.bitcast(bits, FLOATS.llvm), bits)


@intrinsic
def raised(typing: Any, flags: Any) -> Any:
    """An integer with bit k set where lane k's flag is."""
    return _primitive(
        types.int64, lambda b, f: b.zext(b.bitcast(f, ir.IntType(WIDTH)), ir.IntType(64)), flags
    )


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set in an integer."""
    return types.int64(types.int64), lambda c, b, sig, args: b.cttz(args[0], cgutils.true_bit)


@intrinsic
def highest_bit(typing: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: list) -> Any:
        return builder.sub(ir.IntType(64)(63), builder.ctlz(args[0], cgutils.true_bit))

    return types.int64(types.int64), lower


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients from the constant term up."""

    def lower(context: Any, builder: Any, sig: Any, args: list) -> Any:
        terms = [
            as_vector(context, builder, c, types.float64) for c in cgutils.unpack_tuple(builder, args[1])
        ]
        total = terms.pop()
        for term in reversed(terms):
            total = builder.fadd(builder.fmul(total, args[0], flags=_FUSE), term, flags=_FUSE)
        return total

    return FLOATS(FLOATS, coefficients), lower


@lower_cast(types.Number, VectorType)
def _cast_to_vector(context: Any, builder: Any, given: Any, vector: VectorType, value: Any) -> Any:
    return as_vector(context, builder, value, given, vector)
