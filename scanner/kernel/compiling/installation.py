"""Where this Python's interpreter and libraries are."""

import os
import re
import shutil
import sys
from contextlib import suppress
from importlib.util import find_spec

# Anything else may be the application that Python is built into, and to run it would open its window.
_PYTHON_NAME = re.compile(r"(.*-)?python[\d.]*[a-z]?(\.exe)?", re.IGNORECASE)
VERSIONED_NAME = f"python{sys.version_info.major}.{sys.version_info.minor}"


def interpreters() -> list[str]:
    """Programs that may be this Python, the likeliest first. Each is checked as it starts."""
    stated = [str(path) for path in (sys.executable, getattr(sys, "_base_executable", None)) if path]
    homes = [sys.exec_prefix, sys.base_exec_prefix, *map(os.path.dirname, stated)]
    names = (VERSIONED_NAME, "python3", "python")
    nearby = [
        os.path.join(home, folder, name + (".exe" if os.name == "nt" else ""))
        for home in homes
        if os.path.isabs(home)
        for folder in ("bin", "")
        for name in names
    ]
    likely = [path for path in (*stated, *nearby, *names) if _PYTHON_NAME.fullmatch(os.path.basename(path))]
    return _absolute([found for found in map(shutil.which, likely) if found])


def import_path() -> list[str]:
    """The entries of `sys.path` that are text, as imports ignore the rest, but for the working folder."""
    return _absolute([str(entry) for entry in sys.path if isinstance(entry, str) and entry])


def folder_of(library: str) -> str | None:
    """The folder of a package as this process has it, or would import it."""
    spec = find_spec(library)
    return os.path.abspath(os.path.dirname(spec.origin)) if spec and spec.origin else None


def _absolute(paths: list[str]) -> list[str]:
    found = []
    for path in paths:
        with suppress(OSError):  # the working folder is gone
            found.append(os.path.abspath(path))
    return list(dict.fromkeys(found))
