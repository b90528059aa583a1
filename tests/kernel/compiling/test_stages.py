"""A numba or an LLVM that differs from ours gives right code or an error."""

import subprocess
import sys

import llvmlite.binding as llvm
import numpy as np
import pytest

from scanner.kernel.compiling import stages
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.compiling.process import CompilerError, call

SOURCE = """
import math
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import floats_at

@compiled
def total(count):
    square = lambda k: k * k
    found = 0
    for k in range(count):
        found += square(k) if k % 2 else -0.5
    return found

def run(address, _):
    numbers = floats_at(address)
    numbers[0] = total(int(numbers[0])) + math.sqrt(numbers[1])
"""
# Each is run in the compiler's process, before our shortcuts.
OTHER_NUMBAS = {
    "a method has another argument": """
from numba.core.codegen import CPUCodeLibrary as Library
Library.add_ir_module = lambda self, module, new=None, add=Library.add_ir_module: add(self, module)
""",
    "some code goes round the method": """
from numba.core.codegen import CPUCodeLibrary as Library
Library.add_apart = Library.add_ir_module
def get(self, name):
    is_apart = name == "add_ir_module" and "total" in self.name
    return object.__getattribute__(self, "add_apart" if is_apart else name)
Library.__getattribute__ = get
""",
}


@pytest.mark.parametrize("change", OTHER_NUMBAS)
def test_a_numba_that_breaks_the_shortcuts_compiles_by_its_public_path(monkeypatch, change):
    shortcuts = []
    monkeypatch.setattr(stages, "call", lambda *given: shortcuts.append(given[2][-1]) or call(*given))
    bitcode = stages.to_bitcode(OTHER_NUMBAS[change] + SOURCE, ["run"])
    assert shortcuts == [True, False]
    library, numbers = Library(stages.to_machine_code(bitcode, {}, processor()), {}), np.array([6.0, 16.0])
    library.call("run", numbers.ctypes.data)
    assert numbers[0] == 1 + 9 + 25 - 1.5 + 4


def test_the_trimmed_passes_give_the_very_same_code():
    source = SOURCE + "from scanner.kernel.simd import functions, views\ndef vectors(address, _):\n"
    source += "    block = views.block_at(address)\n    block.rate[0] = functions.exp(block.level[0] + 1)\n"
    trimmed, whole = (
        call(
            stages.FRONTEND, "bitcode", [f"{source}import numba; {release}", ["run", "vectors"], True], source
        )
        for release in ("", "numba.version_info = numba.version_info._replace(short=(9, 0))")
    )
    first, second = (stages.to_machine_code(code, {}, processor(), True) for code in (trimmed, whole))
    assert first == second


def test_code_that_needs_a_helper_of_numbas_is_refused():
    source = SOURCE + "    numbers[1] = math.ldexp(numbers[1], int(numbers[0]))"
    with pytest.raises(CompilerError, match=r"(?s)with numba \d.*needs numba_ldexp"):
        stages.to_machine_code(stages.to_bitcode(source, ["run"]), {}, processor())


@pytest.mark.parametrize("name", ["PyLong_FromLong", "NRT_MemInfo_alloc", "in_no_library"])
def test_a_call_outside_the_c_library_is_refused_unless_it_is_never_made(name):
    def machine_code(condition):
        module = llvm.parse_assembly(f"""
            declare void @{name}()
            define void @run(i64 %address, i64 %stage) {{
                %taken = icmp eq i64 %stage, 7
                br i1 {condition}, label %outside, label %end
              outside:
                call void @{name}()
                ret void
              end:
                ret void
            }}""")
        return stages.to_machine_code(module.as_bitcode(), {}, processor())

    with pytest.raises(CompilerError, match=f"needs {name}"):
        machine_code("%taken")
    library = Library(machine_code("false"), {})
    assert library.address("run")
    with pytest.raises(LookupError, match="'walk'"):
        library.call("walk", 0)


def test_an_exception_in_compiled_code_is_never_passed_over():
    source = "def run(step, _):\n    for _ in range(0, 3, step):\n        pass"
    code = stages.to_machine_code(stages.to_bitcode(source, ["run"]), {}, processor())
    Library(code, {}).call("run", 1)
    program = "import sys; from scanner.kernel.compiling.native import Library\n"
    program += (
        "if sys.platform != 'win32': import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
    )
    program += "Library(sys.stdin.buffer.read(), {}).call('run', 0)"
    done = subprocess.run([sys.executable, "-c", program], input=code, capture_output=True)
    assert done.returncode
    assert b"compiled code raised an exception" in done.stdout
