"""Functions that are compiled apart from their callers: at the same time, or only if a model needs them.

The job holds the address of each, in the field of its name. `compiling/drivers.py` lists the parts.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from scanner.kernel.simd.lanes import FLAGS, FLOATS
from scanner.kernel.simd.views import VIEWS, RowsType, job_field

_TYPES = {
    **VIEWS,
    "vector": RowsType(types.float64, 1),
    "matrix": RowsType(types.float64, 2),
    "lanes": FLOATS,
    "flags": FLAGS,
    "float": types.float64,
    "int": types.int64,
    "bool": types.boolean,
    "none": types.void,
}


def apart(*arguments: str, gives: str = "none") -> Callable[[Callable[..., Any]], Any]:
    """Takes the place of `compiled`. The first argument is the job, or a block or a cell of it."""
    signature = _TYPES[gives](*(_TYPES[kind] for kind in arguments))

    def declare(function: Any) -> Any:
        function.signature = signature
        template = type("Template", (ConcreteTemplate,), {"key": function, "cases": [signature]})
        infer_global(function, types.Function(template))

        @lower_builtin(function, *signature.args)
        def lower(context: Any, builder: Any, sig: Any, values: list) -> Any:
            kinds = [context.get_value_type(kind) for kind in (sig.return_type, *sig.args)]
            address = job_field(builder, values[0], sig.args[0], function.__name__)
            return builder.call(
                builder.inttoptr(address, ir.FunctionType(kinds[0], kinds[1:]).as_pointer()), values
            )

        return function

    return declare
