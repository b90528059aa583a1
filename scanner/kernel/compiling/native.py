"""Load object files into this process."""

import ctypes
from functools import cache
from typing import Any

import llvmlite.binding as llvm


@cache
def processor() -> tuple[str, str, str]:
    """This machine's LLVM triple, CPU name and features."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine(triple: str, cpu: str, features: str) -> llvm.TargetMachine:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    relocation = "static" if triple.startswith("x86") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


class Library:
    """The functions of one object file. Their addresses hold for as long as this object lives."""

    def __init__(self, code: bytes, facts: dict[str, Any]) -> None:
        self.facts = facts
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(*processor()))
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)

    def call(self, name: str, argument: int) -> None:
        """Run a function with the GIL released."""
        if not self.address(name):
            raise LookupError(f"The compiled code has no function {name!r}.")
        ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(self.address(name))(argument, 0)
