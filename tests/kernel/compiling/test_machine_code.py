"""The generated machine code."""

import re
import subprocess
import sys

import pytest

import scanner
from scanner.facts.system import core_system
from scanner.kernel.compiling import stages
from scanner.kernel.compiling.drivers import STEPS
from scanner.kernel.compiling.libraries import tapes_to_machine_code
from scanner.kernel.symbolic.program import level_program

# Each target, with its packed and its one-number arithmetic.
X86_SCALAR = r"\bv(mul|div|add|sub|fn?m(add|sub)\d+)sd\b"
TARGETS = [
    (("x86_64-unknown-linux-gnu", "znver4", ""), r"\bvfmadd\d+pd\b.*zmm", X86_SCALAR),
    (("x86_64-unknown-linux-gnu", "haswell", ""), r"\bvfmadd\d+pd\b.*ymm", X86_SCALAR),
    (
        ("aarch64-unknown-linux-gnu", "neoverse-n1", ""),
        r"\bfmla\s+v\d+\.2d",
        r"\bf(mul|div|add|sub|madd)\s+d\d",
    ),
]
EVERYDAY = scanner.Model(
    {"N": "N*log(K/N) - P*(1 - exp(-a*N))*(1 + sin(t)*cos(a*t))", "P": "P*(N^h/(K^h + N^h) - (1 + P)^h)"},
    {"K": 2, "a": 1, "h": 2.5},
    {"N": 1, "P": 1},
)


@pytest.mark.parametrize("model", [*scanner.builtin_models(), EVERYDAY])
def test_a_models_rates_are_vector_code_on_every_target(model):
    rates = {"evaluate_rates": level_program(core_system(scanner.load_model(model))).tapes["evaluate_rates"]}
    for target, packed, scalar in TARGETS:
        assembly = tapes_to_machine_code(rates, target, assembly=True).decode()
        assert re.search(packed, assembly)
        assert not re.search(scalar, assembly)
        assert not re.search(r"\b(exp|log|pow|sin|cos|fma)\b", assembly)


def test_the_stepper_is_vector_code_that_never_calls_python():
    for target, packed, _ in TARGETS:
        assembly = stages.to_machine_code(STEPS.bitcode(), {"is_unrolled": 0}, target, assembly=True).decode()
        assert len(re.findall(packed, assembly)) > 60  # several exponentials
        assert not re.search(r"\b(Py[A-Z_]|NRT_|numba_)\w+", assembly)


def test_a_cached_model_runs_without_numba():
    scanner.scan("melese2020", {"h1": [0.1]})
    script = (
        "import scanner, sys; scanner.scan('melese2020', {'h1': [0.1]}); assert 'numba' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
