"""Run the compiler's two stages.

Each is a process of its own, so that neither numba's memory nor its settings mix with the user's.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version

from scanner.kernel.compiling.process import LIBRARIES, CompilerFailed, call

FRONTEND, BACKEND = "scanner.kernel.compiling.frontend", "scanner.kernel.compiling.backend"


@contextmanager
def _naming_versions() -> Iterator[None]:
    try:
        yield
    except CompilerFailed as error:
        versions = []
        for library in LIBRARIES:
            with suppress(PackageNotFoundError):
                versions.append(f"{library} {version(library)}")
        raise CompilerFailed(
            f"eco-scanner could not compile with {', '.join(versions) or 'this numba'}. If numba or llvmlite "
            f"is newer than eco-scanner, install an older numba or a newer eco-scanner. {error}"
        ) from None


def to_bitcode(source: str, entries: Sequence[str]) -> bytes:
    """With our shortcuts through numba or, if this numba does not take them, by its public path."""
    with suppress(CompilerFailed):
        return call(FRONTEND, "bitcode", [source, list(entries), True], source)
    with _naming_versions():
        return call(FRONTEND, "bitcode", [source, list(entries), False], source)


def to_machine_code(
    code: bytes | str,
    fixed: Mapping[str, int],
    target: Sequence[str],
    assembly: bool = False,
    parts: Sequence[bytes] = (),
) -> bytes:
    """An object file, or its assembly, for a target of (triple, CPU name, features).

    `code` is bitcode or LLVM's text, and `parts` are bitcode that is linked with it.
    """
    with _naming_versions():
        return call(BACKEND, "machine_code", [code, list(parts), dict(fixed), tuple(target), assembly])
