"""LLVM bitcode to machine code, which is checked before it is handed over. Runs in a process of its own."""

import llvmlite.binding as llvm

from scanner.kernel.compiling.native import Library, processor, target_machine
from scanner.kernel.layout import FIXABLE

_RUNTIMES = ("Py", "_Py", "numba", "NRT_")


def _refuse_outside_calls(module: llvm.ModuleRef) -> None:
    """The code runs without numba and without the GIL, so it may need nothing but the C library."""
    llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(*processor()))  # opens the C library
    needed = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    if missing := [
        name
        for name in needed
        if name.startswith(_RUNTIMES) or not (name.startswith("llvm.") or llvm.address_of_symbol(name))
    ]:
        raise RuntimeError(
            f"The code needs {', '.join(missing)}. It must not raise, allocate or call numba's helpers."
        )


def _try_loading(code: bytes, module: llvm.ModuleRef) -> None:
    """LLVM ends a process in which it cannot link an object file. Let that be this one."""
    library = Library(code, {})
    for function in module.functions:
        is_entry = not function.is_declaration and function.linkage == llvm.Linkage.external
        if is_entry and not library.address(function.name):
            raise RuntimeError(f"The object file lacks {function.name}.")


def machine_code(
    bitcode: bytes, fixed: dict[str, int], target: tuple[str, str, str], assembly: bool
) -> bytes:
    """`fixed` turns fields of the job into constants, so that loops over the states unroll."""
    module, machine = llvm.parse_bitcode(bitcode), target_machine(*target)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    values = "\n".join(f"@fixed_{name} = constant i64 {fixed.get(name, -1)}" for name in FIXABLE)
    module.link_in(llvm.parse_assembly(values))
    # The vectors are explicit, and the loops of unknown length are too short to gain from more.
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.slp_vectorization = False
    llvm.set_option("", "-unroll-runtime=false")
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    module.verify()
    _refuse_outside_calls(module)
    if assembly:
        return machine.emit_assembly(module).encode()
    code = machine.emit_object(module)
    if target == processor():
        _try_loading(code, module)
    return code
