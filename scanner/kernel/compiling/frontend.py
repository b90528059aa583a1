"""Python source to LLVM bitcode, with numba. Runs in a process of its own."""

from typing import Any

import llvmlite.binding as llvm
from numba import cfunc, types

from scanner.kernel.compiling.shortcuts import collect_modules, trim_passes
from scanner.kernel.layout import FIXABLE
from scanner.kernel.simd.options import OPTIONS

# How numba names a function that it has compiled, and an address in this process that it has written in.
_COMPILED_PREFIX, _ADDRESS_PREFIX = "_ZN", "numba.dynamic.globals"
_LINKED_LATER = ("slopes", *(f"fixed_{name}" for name in FIXABLE))
_TWO_INTEGERS = types.void(types.int64, types.int64)


def _linked(texts: list[str]) -> llvm.ModuleRef:
    """By halves, as each link walks the whole of the module that it adds to."""
    if len(texts) == 1:  # numba would keep each entry's body apart from it, and make every use a call
        return llvm.parse_assembly(texts[0].replace(" noinline", " nounwind"))
    module = _linked(texts[: len(texts) // 2])
    module.link_in(_linked(texts[len(texts) // 2 :]))
    return module


def _check(module: llvm.ModuleRef, entries: list[str]) -> None:
    module.verify()
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration and (value.name in entries or value.name.startswith(_COMPILED_PREFIX)):
            raise RuntimeError(f"numba gave no code for {value.name}.")
        if value.name.startswith(_ADDRESS_PREFIX):
            raise RuntimeError("The code holds an address in the compiler's own process.")


def bitcode(source: str, entries: list[str], shortcut: bool) -> bytes:
    """One module in which only `entries` are visible. Each takes two integers, or has a `signature`."""
    functions: dict[str, Any] = {"__name__": "generated"}
    exec(compile(source, "<generated>", "exec"), functions)
    if shortcut:
        texts = collect_modules()
        trim_passes()
    for name in _LINKED_LATER:  # never used here, but numba's own linker wants an address
        llvm.add_symbol(name, 1)
    compiled = [
        cfunc(getattr(functions[name], "signature", _TWO_INTEGERS), **OPTIONS)(functions[name])
        for name in entries
    ]
    module = _linked(texts if shortcut else [entry.inspect_llvm() for entry in compiled])
    for name, entry in zip(entries, compiled, strict=True):
        module.get_function(entry.native_name).name = name
    # With everything else internal, LLVM sees that nothing raises, and drops the calls into Python.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in entries:
            value.linkage = llvm.Linkage.internal
    _check(module, entries)
    return module.as_bitcode()
