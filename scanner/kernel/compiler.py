"""Compile generated source with numba into one object file that runs without numba.

This runs as a process of its own (see `libraries.compile_source`): a JSON request in, the file out.
"""

import gc
import json
import sys

import llvmlite.binding as llvm
from numba import cfunc, types

from scanner.kernel.native import target_machine
from scanner.kernel.simd.options import OPTIONS


def optimised_module(source: str, entries: list[str]) -> llvm.ModuleRef:
    """The LLVM module in which only `entries`, functions of two integers, are visible."""
    functions = {"__name__": "generated"}
    exec(compile(source, "<generated>", "exec"), functions)
    module = llvm.parse_assembly("")
    for name in entries:
        entry = cfunc(types.void(types.int64, types.int64), **OPTIONS)(functions[name])
        part = llvm.parse_assembly(entry.inspect_llvm())
        part.get_function(entry.native_name).name = name
        for value in (*part.functions, *part.global_variables):
            if not value.is_declaration and value.name != name:
                value.linkage = llvm.Linkage.internal
        module.triple, module.data_layout = part.triple, part.data_layout
        module.link_in(part)
    # With everything internal, LLVM sees that nothing raises, and drops the calls into Python.
    # The vectors are explicit, and the loops that are left are too short to gain from more.
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    builder = llvm.create_pass_builder(target_machine(), options)
    builder.getModulePassManager().run(module, builder)
    return module


def main() -> None:
    gc.disable()  # a fifth of the time, in a process that is about to end
    request = json.load(sys.stdin)
    module = optimised_module(request["source"], request["entries"])
    if request["assembly_for"]:
        sys.stdout.write(target_machine(*request["assembly_for"]).emit_assembly(module))
    else:
        sys.stdout.buffer.write(target_machine().emit_object(module))


if __name__ == "__main__":
    main()
