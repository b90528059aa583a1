"""Saying why the command is silent for a while."""

import sys

from scanner.cli.terminal import complain
from scanner.kernel.compiling.watch import CompileWatch


def announced_compiling() -> CompileWatch:
    """Says nothing when all code comes from the cache."""
    return CompileWatch(on_begin=_announce)


def _announce() -> None:
    from tqdm import tqdm

    with tqdm.external_write_mode(sys.stderr):  # a progress bar may be on that line
        complain("compiling. The first run can take a minute, and later ones use the cache.")
        sys.stderr.flush()
