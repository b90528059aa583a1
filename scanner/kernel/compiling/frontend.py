"""Python source to LLVM bitcode, with numba. Runs as a process of its own: source in, bitcode out."""

import gc
import sys
from typing import Any

import llvmlite.binding as llvm
from numba import cfunc, types

from scanner.kernel.layout import FIXABLE
from scanner.kernel.simd.options import OPTIONS


def _collect_modules() -> list[str]:
    """Make numba hand over each function's IR, and stop there.

    Left alone it optimises and assembles every function again in each of its callers, which takes as
    long as all the rest. This reaches into numba, so the caller tries again without it if it fails.
    """
    from numba.core import codegen, cpu

    collected: list[str] = []

    def add_ir_module(library: Any, module: Any) -> None:
        collected.append(str(module))

    codegen.CPUCodeLibrary.add_ir_module = add_ir_module
    codegen.CPUCodeLibrary.finalize = lambda library: setattr(library, "_finalized", True)
    cpu.CPUContext.get_executable = lambda *arguments: [].copy  # numba's key must be a new built-in
    return collected


def bitcode(source: str, entries: list[str], shortcut: bool) -> bytes:
    """One module in which only `entries`, functions of two integers, are visible."""
    functions: dict[str, Any] = {"__name__": "generated"}
    exec(compile(source, "<generated>", "exec"), functions)
    texts = _collect_modules() if shortcut else []
    for name in FIXABLE:  # never read here, but numba's own linker wants an address
        llvm.add_symbol(f"fixed_{name}", 1)
    compiled = [cfunc(types.void(types.int64, types.int64), **OPTIONS)(functions[name]) for name in entries]
    module, *parts = map(llvm.parse_assembly, texts or [entry.inspect_llvm() for entry in compiled])
    for part in parts:
        module.link_in(part)
    for name, entry in zip(entries, compiled, strict=True):
        module.get_function(entry.native_name).name = name
    # With everything else internal, LLVM sees that nothing raises, and drops the calls into Python.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in entries:
            value.linkage = llvm.Linkage.internal
    module.verify()
    return module.as_bitcode()


if __name__ == "__main__":
    gc.disable()  # a fifth of the time, in a process that is about to end
    sys.stdout.buffer.write(bitcode(sys.stdin.read(), sys.argv[2:], shortcut=sys.argv[1] == "shortcut"))
