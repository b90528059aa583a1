"""LLVM bitcode to machine code, which is checked before it is handed over. Runs in a process of its own."""

import llvmlite.binding as llvm

from scanner.kernel.compiling.native import Library, processor, target_machine
from scanner.kernel.layout import FIXABLE

_RUNTIMES = ("Py", "_Py", "numba", "NRT_")
# What an entry uses to report an exception. LLVM cannot always see that none is raised, so they may remain.
_REPORTING = frozenset(
    [
        "numba_gil_ensure",
        "numba_gil_release",
        "numba_unpickle",
        "numba_do_raise",
        "numba_runtime_build_excinfo_struct",
        "PyErr_Clear",
        "PyErr_SetNone",
        "PyErr_SetString",
        "PyErr_WriteUnraisable",
        "PyUnicode_FromString",
        "Py_DecRef",
        "PyBytes_FromStringAndSize",
        "PyExc_RuntimeError",
        "PyExc_StopIteration",
        "PyExc_SystemError",
    ]
)
_RAISED = (
    "eco-scanner: compiled code raised an exception, which is a bug. Stopping, so that no result is wrong."
)
_ABORT = f"""
@raised = private constant [{len(_RAISED) + 1} x i8] c"{_RAISED}\\00"
declare i32 @puts(ptr)
declare i32 @fflush(ptr)
declare void @abort()
define internal void @stop() {{
    call i32 @puts(ptr @raised)
    call i32 @fflush(ptr null)
    call void @abort()
    unreachable
}}
"""


def _abort_on_exceptions(module: llvm.ModuleRef) -> None:
    """numba would print an exception and return, with the results half written."""
    stubs = [
        f"define void @{value.name}() {{ call void @stop() unreachable }}"
        if value.is_function
        else f"@{value.name} = global ptr null"
        for value in (*module.functions, *module.global_variables)
        if value.is_declaration and value.name in _REPORTING
    ]
    if stubs:
        module.link_in(llvm.parse_assembly(_ABORT + "\n".join(stubs)))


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
            f"The code needs {', '.join(missing)}. It must not allocate or call numba's helpers."
        )


def _try_loading(code: bytes, module: llvm.ModuleRef) -> None:
    """LLVM ends a process in which it cannot link an object file. Let that be this one."""
    library = Library(code, {})
    for function in module.functions:
        is_entry = not function.is_declaration and function.linkage == llvm.Linkage.external
        if is_entry and not library.address(function.name):
            raise RuntimeError(f"The object file lacks {function.name}.")


def _joined(code: bytes | str, parts: list[bytes]) -> llvm.ModuleRef:
    module = llvm.parse_assembly(code) if isinstance(code, str) else llvm.parse_bitcode(code)
    for part in parts:
        module.link_in(llvm.parse_bitcode(part))
    for function in module.functions:  # so that LLVM drops what is unused, or has been inlined
        if not function.is_declaration and (function.name.startswith("vector_") or function.name == "slopes"):
            function.linkage = llvm.Linkage.internal
    return module


def machine_code(
    code: bytes | str, parts: list[bytes], fixed: dict[str, int], target: tuple[str, str, str], assembly: bool
) -> bytes:
    """`fixed` turns fields of the job into constants, so that loops over the states unroll."""
    module, machine = _joined(code, parts), target_machine(*target)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    values = "\n".join(f"@fixed_{name} = constant i64 {fixed.get(name, -1)}" for name in FIXABLE)
    module.link_in(llvm.parse_assembly(values))
    # The vectors are explicit, and the loops of unknown length are too short to gain from more.
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.slp_vectorization = False
    llvm.set_option("", "-unroll-runtime=false")
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    _abort_on_exceptions(module)
    module.verify()
    _refuse_outside_calls(module)
    if assembly:
        return machine.emit_assembly(module).encode()
    emitted = machine.emit_object(module)
    if target == processor():
        _try_loading(emitted, module)
    return emitted
