"""The loop for steps of one length, round a model's `slopes` that LLVM links in later."""

from collections.abc import Callable

from numba import types

from scanner.kernel.simd.options import inlined
from scanner.kernel.simd.views import Block, address_of
from scanner.kernel.stepping.pinned import pinned_driver

_slopes_tape = types.ExternalFunction("slopes", types.void(types.int64, types.int64))


@inlined
def _slopes(block: Block, stage: int) -> None:
    _slopes_tape(address_of(block), stage)


def loop(states: int, may_shift: bool) -> Callable[[int, int], None]:
    return pinned_driver(_slopes, states, may_shift)
