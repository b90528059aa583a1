"""Numba types that give the fields of `layout` their names.

`block.level[j]` is a vector over the block's cells, and `cell_of(block, k).level[j]` is one float of it.
A view is a bare pointer: it costs nothing to pass and little to compile, and checks no bounds.
"""

import operator
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from scanner.codes import MAX_STATES
from scanner.kernel.layout import BLOCK, FIXABLE, JOB, OUTPUT_ROOM, WIDTH
from scanner.kernel.simd.lanes import FLOATS, as_vector

# For annotations.
Job = Any
Block = Any
Cell = Any
Vector = Annotated[Any, "float", (MAX_STATES,)]
Matrix = Annotated[Any, "float", (MAX_STATES, MAX_STATES)]
Indices = Annotated[Any, "int", (MAX_STATES,)]
Outputs = Annotated[Any, "float", (OUTPUT_ROOM,)]

_SLOT = ir.IntType(64)
_ADDRESS = ir.IntType(8).as_pointer()


class ViewType(types.Type):
    def __init__(self, name: str, fields: dict, slot_bytes: int, number: Any) -> None:
        self.fields, self.slot_bytes, self.number = fields, slot_bytes, number
        super().__init__(name)

    def type_of(self, name: str) -> Any:
        field = self.fields[name]
        if field.kind.endswith("*"):
            return types.CPointer(getattr(types, field.kind[:-1]))
        item = {"float": self.number, "int": types.int64, **VIEWS}[field.kind]
        return RowsType(item, len(field.shape)) if field.shape else item


class RowsType(types.Type):
    def __init__(self, item: Any, ndim: int) -> None:
        self.item, self.ndim = item, ndim
        super().__init__(f"Rows{ndim}{item}")

    @property
    def element(self) -> Any:
        return self.item if self.ndim == 1 else RowsType(self.item, 1)


VIEWS = {
    "job": ViewType("Job", JOB, 8, types.float64),
    "block": ViewType("Block", BLOCK, 8 * WIDTH, FLOATS),
    "cell": ViewType("Cell", BLOCK, 8 * WIDTH, types.float64),
}


@register_model(ViewType)
@register_model(RowsType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, view: Any) -> None:
        super().__init__(manager, view, _ADDRESS)


def _shifted(builder: Any, pointer: Any, slots: Any, slot_bytes: int) -> Any:
    return builder.gep(pointer, [builder.mul(slots, _SLOT(slot_bytes))], inbounds=True)


def _read(context: Any, builder: Any, pointer: Any, kind: Any) -> Any:
    if isinstance(kind, RowsType):
        return pointer
    return builder.load(builder.bitcast(pointer, context.get_value_type(kind).as_pointer()), align=8)


def _write(context: Any, builder: Any, pointer: Any, kind: Any, value: Any, given: Any) -> None:
    if kind == FLOATS:
        value = as_vector(context, builder, value, given)
    else:
        value = context.cast(builder, value, given, kind)
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=8)


@infer_getattr
class _Fields(AttributeTemplate):
    key = ViewType

    def generic_resolve(self, view: ViewType, name: str) -> Any:
        return view.type_of(name) if name in view.fields else None


@lower_getattr_generic(ViewType)
def _get_field(context: Any, builder: Any, view: ViewType, pointer: Any, name: str) -> Any:
    field = _shifted(builder, pointer, _SLOT(view.fields[name].offset), view.slot_bytes)
    value = _read(context, builder, field, view.type_of(name))
    if view.fields is JOB and name in FIXABLE:
        module, symbol = builder.module, f"fixed_{name}"
        fixed = builder.load(module.globals.get(symbol) or ir.GlobalVariable(module, _SLOT, symbol))
        return builder.select(builder.icmp_signed(">=", fixed, _SLOT(0)), fixed, value)
    return value


@lower_setattr_generic(ViewType)
def _set_field(context: Any, builder: Any, sig: Any, args: list, name: str) -> None:
    view, given = sig.args
    field = _shifted(builder, args[0], _SLOT(view.fields[name].offset), view.slot_bytes)
    _write(context, builder, field, view.type_of(name), args[1], given)


def _index_type(rows: RowsType) -> Any:
    return types.int64 if rows.ndim == 1 else types.UniTuple(types.int64, 2)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: tuple, kws: dict) -> Any:
        rows, index = args
        if not isinstance(rows, RowsType):
            return None
        if isinstance(index, types.Integer):
            return rows.element(rows, types.int64)
        return rows.item(rows, _index_type(rows))


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: tuple, kws: dict) -> Any:
        rows, _, value = args
        if not isinstance(rows, RowsType):
            return None
        return types.none(rows, _index_type(rows), types.unliteral(value))


def _locate(builder: Any, sig: Any, args: list) -> Any:
    rows, index = sig.args[:2]
    first, *rest = [args[1]] if index == types.int64 else cgutils.unpack_tuple(builder, args[1])
    slots = first if rows.ndim == 1 else builder.mul(first, _SLOT(MAX_STATES))
    return _shifted(builder, args[0], builder.add(slots, rest[0]) if rest else slots, 8 * WIDTH)


@lower_builtin(operator.getitem, RowsType, types.Any)
def _get_item(context: Any, builder: Any, sig: Any, args: list) -> Any:
    return _read(context, builder, _locate(builder, sig, args), sig.return_type)


@lower_builtin(operator.setitem, RowsType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, sig: Any, args: list) -> Any:
    _write(context, builder, _locate(builder, sig, args), sig.args[0].item, args[2], sig.args[2])
    return context.get_dummy_value()


def job_field(builder: Any, pointer: Any, view: ViewType, name: str) -> Any:
    """In LLVM: an integer field of a job, or of the job of a block or a cell."""
    if view.fields is not JOB:
        pointer = _shifted(builder, pointer, _SLOT(BLOCK["job"].offset), view.slot_bytes)
        pointer = builder.load(builder.bitcast(pointer, _ADDRESS.as_pointer()))
    return builder.load(
        builder.bitcast(_shifted(builder, pointer, _SLOT(JOB[name].offset), 8), _SLOT.as_pointer())
    )


def home_of(builder: Any, cell: Any) -> Any:
    """In LLVM: the address before which a cell's notes lie."""
    field = _shifted(builder, cell, _SLOT(BLOCK["home"].offset), VIEWS["cell"].slot_bytes)
    return builder.load(builder.bitcast(field, _ADDRESS.as_pointer()))


def seat_of(builder: Any, cell: Any) -> Any:
    """In LLVM: the address of the job's current `seat` in the probe."""
    probe, seat = (job_field(builder, cell, VIEWS["cell"], name) for name in ("probe", "seat"))
    return _shifted(builder, builder.inttoptr(probe, _ADDRESS), seat, 8)


def _from_address(kind: Any) -> tuple:
    return kind(types.int64), lambda c, b, sig, args: b.inttoptr(args[0], c.get_value_type(kind))


@intrinsic
def job_at(typing: Any, address: Any) -> Any:
    return _from_address(VIEWS["job"])


@intrinsic
def block_at(typing: Any, address: Any) -> Any:
    return _from_address(VIEWS["block"])


@intrinsic
def cell_at(typing: Any, address: Any) -> Any:
    return _from_address(VIEWS["cell"])


@intrinsic
def floats_at(typing: Any, address: Any) -> Any:
    return _from_address(types.CPointer(types.float64))


@intrinsic
def address_of(typing: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda c, b, sig, args: b.ptrtoint(args[0], _SLOT)


@intrinsic
def cell_of(typing: Any, block: Any, lane: Any) -> Any:
    return VIEWS["cell"](block, types.int64), lambda c, b, sig, args: _shifted(b, args[0], args[1], 8)


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of integers and addresses."""

    def lower(context: Any, builder: Any, sig: Any, args: list) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [_SLOT] * len(values))
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, types.UniTuple(types.int64, len(arguments))), lower
