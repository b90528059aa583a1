"""All of numba's compile options."""

from collections.abc import Callable
from typing import Any

from numba.extending import register_jitable

# No fast-math beyond fused multiply-add, so NaN and infinity keep their meaning. Nothing allocates or
# raises, and only the entry points are called from outside. numba's rewrites serve arrays, and cost time.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_rewrites": True}


def compiled(function: Callable[..., Any]) -> Any:
    return register_jitable(**OPTIONS, no_cfunc_wrapper=True)(function)


def inlined(function: Callable[..., Any]) -> Any:
    return register_jitable(**OPTIONS, no_cfunc_wrapper=True, forceinline=True)(function)
