"""Following the imports, against Python's own parser."""

import ast
import zipfile
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

import scanner
from scanner.kernel.compiling import libraries
from scanner.kernel.compiling.sources import PACKAGE, Sources

ROOT = Path(scanner.__file__).parent
FILES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}
DRIVER = "from scanner.kernel.verdict.driver import classify"


@cache
def parsed_imports(module):
    found, path = set(), FILES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            found |= {part if (part := f"{origin}.{alias.name}") in FILES else origin for alias in node.names}
    return found & FILES.keys()


@pytest.mark.parametrize(
    "root", ["kernel.verdict.driver", "kernel.compiling.libraries", "auditing.solver.loading"]
)
def test_whatever_a_covered_module_imports_is_covered(root):
    texts = PACKAGE.imported_by(f"import scanner.{root}")
    assert len(texts) > 10
    for module, text in texts.items():
        assert text == FILES[module].read_bytes()
        assert parsed_imports(module) <= texts.keys(), module


def test_the_driver_depends_on_the_settings_but_not_on_readers_or_sympy():
    covered = PACKAGE.imported_by(DRIVER)
    assert {"scanner.settings", "scanner.codes", "scanner.facts.watch_kinds"} <= covered.keys()
    assert not [name for name in covered if name.startswith(("scanner.model", "scanner.kernel.symbolic"))]


def test_a_models_code_depends_on_its_parser_and_the_vector_functions_but_not_on_the_drivers():
    covered = PACKAGE.imported_by(libraries._MODEL_SOURCE)
    assert {"scanner.model.syntax", "scanner.kernel.simd.functions", libraries.__name__} <= covered.keys()
    assert not [
        name for name in covered if name.startswith(("scanner.kernel.verdict", "scanner.kernel.stepping"))
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from scanner.p import a as one, b", {"p.a", "p.b"}),
        ("from scanner.p import (\n    a,  # first\n    b,\n)", {"p.a", "p.b"}),
        ("from scanner.p import A", {"p"}),
        ("from scanner.p import *", {"p"}),
        ("def later():\n    import scanner.p.a as a", {"p.a"}),
        ("from . import a\nfrom .b import x", {"p.a", "p.b"}),
        ("from scanner.p import \\\n    a", {"p.a"}),
        ("import os, scanner.p.a, scanner.p.b", {"p.a", "p.b"}),
        ("import scanners  # from ... import nothing", set()),
    ],
)
def test_each_way_to_write_an_import_is_followed_even_in_a_zip_file(tmp_path, text, expected):
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as archive:
        for name in ("__init__", "p/__init__", "p/a", "p/b", "p/start"):
            archive.writestr(f"scanner/{name}.py", text if name == "p/start" else "")
        found = Sources(zipfile.Path(archive, "scanner/")).imported_by("import scanner.p.start")
    assert found.keys() == {f"scanner.{name}" for name in (*expected, "p.start")}
