"""Names for a user's parameters, outputs and labels that are safe in a dataset and on any disk."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

USER_NAME = "scanner_name"

_LONGEST = 60  # characters: at four bytes each, still within a file name's 255
_WINDOWS_DEVICES = {"con", "prn", "aux", "nul"} | {f"{port}{n}" for port in ("com", "lpt") for n in range(10)}


def _as_a_disk_sees(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def stored_names(wanted: Sequence[str], reserved: Iterable[str]) -> list[str]:
    """One folder name for each wanted name. A name that is taken, whatever its case, gains underscores."""
    taken = {_as_a_disk_sees(name) for name in reserved} | _WINDOWS_DEVICES
    # Names that need no change go first, so that `k` beside `K` never takes the place of a user's own `k_`.
    names = [re.sub(r"^__+", "_", re.sub(r"\W", "_", name))[:_LONGEST] or "label" for name in wanted]
    waiting = []
    for position, name in enumerate(names):
        if name == wanted[position] and _as_a_disk_sees(name) not in taken:
            taken.add(_as_a_disk_sees(name))
        else:
            waiting.append(position)
    for position in waiting:
        while _as_a_disk_sees(names[position]) in taken:
            names[position] += "_"
            if names[position].startswith("__"):  # zarr keeps such names for itself
                names[position] = "x" + names[position]
        taken.add(_as_a_disk_sees(names[position]))
    return names


def names_to_restore(user_names: Mapping[str, str], taken: Iterable[str]) -> dict[str, str]:
    """Of stored name -> user's name, the renamings that clash with nothing in a dataset."""
    used = set(taken)
    restored = {}
    for stored, name in sorted(user_names.items()):
        if name and name not in used and "/" not in name:  # NetCDF reads a slash as a path
            restored[stored] = name
            used.add(name)
    return restored
