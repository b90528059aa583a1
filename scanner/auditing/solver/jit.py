"""numba's options, and addresses as typed memory."""

from collections.abc import Callable
from typing import Any

from numba import from_dtype, types
from numba.extending import intrinsic, register_jitable

from scanner.auditing.solver.records import CELL, WORK

# numba's records and pointers, which have no Python type.
Cell = Any
Work = Any
Table = Any
Memory = Any

_NEVER_RAISES = {"error_model": "numpy", "_nrt": False, "no_rewrites": True, "no_cfunc_wrapper": True}
compiled = register_jitable(**_NEVER_RAISES)
inlined = register_jitable(**_NEVER_RAISES, forceinline=True)


def _cast_to(target: Any) -> Callable[[int], Any]:
    def cast(typing: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(target))

        return target(types.int64), generate

    return intrinsic(cast)


floats_at = _cast_to(types.CPointer(types.float64))
integers_at = _cast_to(types.CPointer(types.int64))
cell_at = _cast_to(from_dtype(CELL))
work_at = _cast_to(from_dtype(WORK))
