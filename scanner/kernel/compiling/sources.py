"""The package's source files that a piece of code imports, directly or not.

The cache hashes these very bytes, and a compiler can import no others, so a key covers all that is compiled.
"""

import re
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from importlib.util import resolve_name

# Text is searched, not parsed: that is far quicker, and finds the imports in templates of generated code too.
_FROM = re.compile(r"from +(scanner[\w.]*|\.[\w.]*) +import +(\([^)]*\)|[\w, *]*)")
_IMPORT = re.compile(r"import +([\w., ]*scanner[\w., ]*)")
_COMMENT_OR_ALIAS = re.compile(r"#.*|\bas +\w+")


class Sources:
    """Reads each file once, so that an upgrade under a running process cannot mix two releases in one key."""

    def __init__(self, root: Traversable) -> None:
        self._listings: dict[str, dict[str, Traversable]] = {"": {"scanner": root}}
        self._texts: dict[str, bytes] = {}
        self._imports: dict[str, set[str]] = {}

    def imported_by(self, code: str) -> dict[str, bytes]:
        """Each module's text, by name. A package's own file counts only if a name is taken from it."""
        found: set[str] = set()
        waiting = set(self._named_in(code, "scanner"))
        while waiting:
            found.add(module := waiting.pop())
            waiting |= self._imports_of(module) - found
        return {module: self._texts[module] for module in sorted(found)}

    def are_unchanged(self, texts: dict[str, bytes]) -> bool:
        try:
            return all(self._files(module)[0].read_bytes() == text for module, text in texts.items())
        except OSError:
            return False

    def path_of(self, module: str) -> str:
        return str(self._files(module)[0])

    def _imports_of(self, module: str) -> set[str]:
        if module not in self._imports:
            file = self._files(module)[0]
            text = self._texts.setdefault(module, file.read_bytes())
            package = module if file.name == "__init__.py" else module.rpartition(".")[0]
            self._imports[module] = set(self._named_in(text.decode(), package))
        return self._imports[module]

    def _named_in(self, code: str, package: str) -> Iterator[str]:
        code = re.sub(r"\\\r?\n", " ", code)
        for names in _IMPORT.findall(code):
            yield from filter(self._files, re.findall(r"scanner[\w.]*", names))
        for origin, names in _FROM.findall(code):
            try:
                origin = resolve_name(origin, package)
            except ImportError:  # prose, such as "from ... import"
                continue
            parts = [f"{origin}.{name}" for name in re.findall(r"\w+", _COMMENT_OR_ALIAS.sub("", names))]
            modules = list(filter(self._files, parts))
            yield from modules
            if self._files(origin) and not (modules and modules == parts):
                yield origin

    def _files(self, module: str) -> list[Traversable]:
        """The module's file, if any. Folders are listed, as some disks take `Model.py` for `model.py`."""
        package, _, name = module.rpartition(".")
        places = (self._listing(module).get("__init__.py"), self._listing(package).get(f"{name}.py"))
        return [file for file in places if file is not None]

    def _listing(self, package: str) -> dict[str, Traversable]:
        if package not in self._listings:
            parent, _, name = package.rpartition(".")
            folder = self._listing(parent).get(name)
            entries = folder.iterdir() if folder is not None and folder.is_dir() else ()
            self._listings[package] = {entry.name: entry for entry in entries}
        return self._listings[package]


PACKAGE = Sources(files("scanner"))
