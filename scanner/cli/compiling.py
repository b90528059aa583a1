"""Saying why the command is silent for a while."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from scanner.cli.terminal import complain
from scanner.kernel.compiling.watch import CompileWatch


@contextmanager
def announced_compiling() -> Iterator[None]:
    """Says nothing when all code comes from the cache, and leaves the last word to an error."""
    with CompileWatch(on_begin=_announce) as watch:
        yield
    if watch.seconds:
        complain(f"compiling took {watch.seconds:.1f} s.")


def _announce() -> None:
    from tqdm import tqdm

    with tqdm.external_write_mode(sys.stderr):  # a progress bar may be on that line
        complain("compiling. The first run can take a minute, and later ones use the cache.")
        sys.stderr.flush()
