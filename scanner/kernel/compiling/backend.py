"""LLVM bitcode to machine code. Runs as a process of its own: bitcode in, an object file or assembly out."""

import json
import sys

import llvmlite.binding as llvm

from scanner.kernel.compiling.native import target_machine
from scanner.kernel.layout import FIXABLE


def _stub_python(module: llvm.ModuleRef) -> None:
    """Define what is left of numba's paths for raising. None is ever taken, but all must link."""
    stubs = [
        f'define void @"{value.name}"() {{ unreachable }}'
        if value.is_function
        else f'@"{value.name}" = global ptr null'
        for value in (*module.functions, *module.global_variables)
        if value.is_declaration and value.name.startswith(("Py", "_Py", "numba_", "NRT_"))
    ]
    module.link_in(llvm.parse_assembly("\n".join(stubs)))


def machine_code(bitcode: bytes, fixed: dict[str, int], target: list[str], assembly: bool) -> bytes:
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
    _stub_python(module)
    return machine.emit_assembly(module).encode() if assembly else machine.emit_object(module)


if __name__ == "__main__":
    sys.stdout.buffer.write(machine_code(sys.stdin.buffer.read(), *json.loads(sys.argv[1])))
