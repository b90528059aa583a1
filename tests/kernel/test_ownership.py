"""Who may write to what, and who may import whom, read from the source."""

import ast
from functools import cache
from pathlib import Path

import scanner
from scanner.kernel.layout import BLOCK

ROOT = Path(scanner.__file__).parent
LAYERS = (
    ("model",),
    ("facts",),
    ("kernel",),
    ("motion", "store"),
    ("tables", "sweep"),
    ("auditing", "analysis", "maps"),
    ("plot",),
    ("cli",),
)
RANKS = {folder: rank for rank, folders in enumerate(LAYERS) for folder in folders}
CELL = "the cell"


@cache
def trees(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in paths}


def nodes(tree, *kinds):
    return (node for node in ast.walk(tree) if isinstance(node, kinds))


def declared():
    """The module of each class of notes."""
    return [
        (node.name, path)
        for path, tree in trees("kernel").items()
        for node in nodes(tree, ast.ClassDef)
        if any(getattr(base, "id", None) in ("Notes", "Scratch") for base in node.bases)
    ]


def _pairs(target, value):
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        for pair in zip(target.elts, value.elts, strict=True):
            yield from _pairs(*pair)
    elif isinstance(target, ast.Name):
        yield target.id, value


def _places(node, aliases, classes):
    """The (owner, field) pairs that an expression may refer to. A whole view has the field ""."""
    if isinstance(node, ast.Name):
        return aliases.get(node.id, set())
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) in classes:
        return {(node.func.id, "")}
    if isinstance(node, ast.IfExp):
        return _places(node.body, aliases, classes) | _places(node.orelse, aliases, classes)
    if isinstance(node, ast.Subscript):
        return _places(node.value, aliases, classes)
    if isinstance(node, ast.Attribute):
        return {(owner, field or node.attr) for owner, field in _places(node.value, aliases, classes)}
    return set()


def writes(tree, classes):
    found = set()
    for function in nodes(tree, ast.FunctionDef):
        aliases = {"cell": {(CELL, "")}}
        for assignment in sorted(nodes(function, ast.Assign), key=lambda node: node.lineno):
            for name, value in (
                pair for target in assignment.targets for pair in _pairs(target, assignment.value)
            ):
                aliases[name] = aliases.get(name, set()) | _places(value, aliases, classes)
        targets = [n for n in nodes(function, ast.Attribute, ast.Subscript) if isinstance(n.ctx, ast.Store)]
        targets += [
            call.args[0] for call in nodes(function, ast.Call) if getattr(call.func, "id", "") == "copy"
        ]
        found = found.union(*(_places(target, aliases, classes) for target in targets))
    return found


def test_writes_are_seen_through_aliases():
    source = """
def f(cell):
    own, level = Lap(cell), cell.level
    row = own.response[0]
    row[1] = level[0] = own.lag
    Lap(cell).steps += cell.time
    copy(own.image, own.drift, 2)
"""
    expected = {("Lap", "response"), ("Lap", "steps"), ("Lap", "image"), (CELL, "level")}
    assert writes(ast.parse(source), {"Lap"}) == expected


def test_notes_are_written_only_where_they_are_declared():
    owners = declared()
    assert ("Lap", "kernel/verdict/cycles/lap.py") in owners
    trespasses = [
        f"{path} writes {owner}.{field}"
        for path, tree in trees("kernel").items()
        for owner, field in writes(tree, dict(owners))
        if owner != CELL and (owner, path) not in owners
    ]
    assert trespasses == []


def test_in_the_verdict_only_moves_and_agenda_write_to_the_cell():
    writers = {
        path.removeprefix("kernel/verdict/"): fields
        for path, tree in trees("kernel/verdict").items()
        if (fields := {field for owner, field in writes(tree, ()) if owner == CELL} & BLOCK.keys() - {"job"})
    }
    assert "level" in writers.pop("moves.py")
    assert "level" not in writers.pop("agenda.py")
    assert writers == {"seasons.py": {"constant"}}  # the rows that hold the sizes of the signals


def _imported_folders(path, tree):
    for node in nodes(tree, ast.Import, ast.ImportFrom):
        prefix = []
        if isinstance(node, ast.ImportFrom):
            prefix = ["scanner", *path.split("/")][: -node.level] if node.level else []
            prefix += node.module.split(".") if node.module else []
        for alias in node.names:
            parts = [*prefix, *alias.name.split(".")]
            if parts[0] == "scanner" and len(parts) > 1 and parts[1] in RANKS:
                yield parts[1]


def test_imports_between_folders_point_one_way():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == RANKS.keys()
    imports = {
        (folder, other, path)
        for folder in RANKS
        for path, tree in trees(folder).items()
        for other in _imported_folders(path, tree)
        if other != folder
    }
    assert [(path, other) for folder, other, path in imports if RANKS[other] > RANKS[folder]] == []
    links = {(folder, other) for folder, other, _ in imports}
    assert {link for link in links if link[::-1] in links} == set()
