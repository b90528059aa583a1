"""The one error that a user's mistake raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class ScannerError(ValueError):
    """A mistake in a model, an argument or a file. The message names the cause and the cure."""


class ClusterError(ScannerError):
    """The cluster failed during a scan, through no mistake of the user's."""


def nearest_match(name: str, known: Iterable[str]) -> str:
    """A sentence for an error message: the known name nearest to `name`, and the choices."""
    names = list(known)
    close = [k for k in names if k.lower() == name.lower()] or get_close_matches(name, names, n=1, cutoff=0.5)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    shown = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"{hint}The choices are: {shown}." if names else "There are none to choose from."
