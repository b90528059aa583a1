"""The compiler's process, in Pythons as people have them, and when they are stopped."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from scanner.kernel.compiling import process, stages
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.compiling.process import CompilerError, CompilerFailed, call, meanwhile

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX scripts and signals")
DOUBLE = """
from scanner.kernel.simd.views import floats_at
def run(address, _):
    floats_at(address)[0] *= 2
"""


def value_of(expression, before=""):
    """A stand-in for a compile."""
    code = f"exec({before!r}) or str({expression}).encode()"
    return call("builtins", "eval", [code, {}]).decode()


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def test_a_compile_survives_all_that_surrounds_it(tmp_path, monkeypatch):
    site = tmp_path / f"site{os.pathsep}packages"
    site.mkdir()
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster')")
    for backport in ("enum", "typing", "dataclasses", "pathlib", "uuid"):
        (site / f"{backport}.py").write_text("raise SyntaxError('written for Python 2')")
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1\ndump_ir: 1")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [tmp_path, None, str(tmp_path), *sys.path, str(site)])
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    for name in ("TMPDIR", "HOME"):
        monkeypatch.setenv(name, str(tmp_path / "missing"))
    for name, value in {"PYTHONPATH": tmp_path, "PYTHONWARNINGS": "error", "NUMBA_DISABLE_JIT": 1}.items():
        monkeypatch.setenv(name, str(value))

    library = Library(stages.to_machine_code(stages.to_bitcode(DOUBLE, ["run"]), {}, processor()), {})
    number = np.array([21.0])
    library.call("run", number.ctypes.data)
    assert number[0] == 42


def test_libraries_are_the_callers_own_whatever_now_comes_first_on_the_path(tmp_path, monkeypatch):
    (tmp_path / "llvmlite.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    assert value_of("llvmlite.__file__", "import llvmlite") == sys.modules["llvmlite"].__file__


def test_of_our_package_it_can_import_only_what_it_was_sent():
    with pytest.raises(CompilerFailed, match=r"No module named 'scanner\.settings'"):
        value_of(1, "import scanner.settings")


@posix
def test_what_a_wrapper_or_a_library_prints_stays_out_of_the_result(tmp_path, monkeypatch):
    wrapper = script(tmp_path / "python", f'echo before; "{sys.executable}" "$@"; echo after')
    monkeypatch.setattr(process, "interpreters", lambda: [wrapper])
    assert value_of(6 * 7, "import os; print('Python'); os.write(1, b'C'); os.write(2, b'!')") == "42"


@posix
@pytest.mark.parametrize("name", ["qgis", "python3", "", None])
def test_an_executable_that_is_not_python_is_passed_over(tmp_path, monkeypatch, name):
    program = name and script(tmp_path / name, f"echo > {tmp_path}/ran-{name}")
    monkeypatch.setattr(sys, "executable", program)
    monkeypatch.setattr(sys, "_base_executable", program)
    monkeypatch.setenv("PATH", "")
    assert value_of("sys.version", "import sys") == sys.version
    assert not (tmp_path / "ran-qgis").exists()


def test_another_kind_of_python_is_refused_with_the_cure(monkeypatch):
    monkeypatch.setattr(process, "KIND_OF_PYTHON", ("cpython-39",))
    monkeypatch.setattr(process, "interpreters", lambda: [sys.executable, sys.executable + "-missing"])
    with pytest.raises(CompilerError, match=r"(?s)on the PATH.*another kind of Python.*-missing"):
        value_of(1)


@pytest.mark.parametrize("damage", [lambda reply: reply[:-1], lambda reply: reply[:-1] + b"?", lambda _: b""])
def test_a_result_that_is_not_whole_is_refused_even_with_status_0(monkeypatch, damage):
    exchange = process._exchange
    monkeypatch.setattr(
        process, "_exchange", lambda *given: (0, process.STARTED + damage(exchange(*given)[1]))
    )
    with pytest.raises(CompilerFailed, match="no result"):
        value_of(42)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_compiler_that_was_stopped_is_not_started_again(monkeypatch, name):
    started = []
    monkeypatch.setattr(process, "_exchange", lambda *_: started.append(1) or (-getattr(signal, name), b""))
    with pytest.raises(CompilerError, match=f"stopped by {name}"):
        stages.to_bitcode(DOUBLE, ["run"])
    assert len(started) == 1


def endless(folder):
    """Code that leaves its process's number in `folder`, and then waits."""
    return f"import os, time; open(os.path.join({str(folder)!r}, str(os.getpid())), 'w'); time.sleep(600)"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def compilers_in(folder, count):
    wait_until(lambda: len(os.listdir(folder)) == count)
    return [psutil.Process(int(name)) for name in os.listdir(folder)]


def has_ended(compiler):
    try:
        return compiler.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_compiler_outlives_a_signal_to_its_caller_alone(tmp_path, name):
    program = f"""
import signal, sys
from scanner.kernel.compiling.process import call, meanwhile
signal.signal(signal.SIGINT, signal.default_int_handler)
def compile(): call("builtins", "exec", [{endless(tmp_path)!r}, {{}}])
try:
    with meanwhile(compile):
        compile()
except KeyboardInterrupt:
    sys.stdin.read()  # as a notebook lives on
"""
    root = Path(process.__file__).parents[3]
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, cwd=root) as caller:
        try:
            compilers = compilers_in(tmp_path, 2)
            caller.send_signal(getattr(signal, name))
            wait_until(lambda: all(map(has_ended, compilers)))
        finally:
            caller.kill()


def test_work_that_is_called_off_starts_no_further_compiler():
    go_on, errors = threading.Event(), []

    def work():
        go_on.wait()
        try:
            value_of(1)
        except CompilerError as error:
            errors.append(str(error))

    with pytest.raises(KeyboardInterrupt), meanwhile(work):
        raise KeyboardInterrupt
    go_on.set()
    wait_until(lambda: errors)
    assert errors == ["The compile was called off."]
