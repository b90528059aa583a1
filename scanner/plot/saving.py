"""A figure as a file that a journal takes."""

import io
import os
from numbers import Real
from pathlib import Path
from typing import Any

from scanner.errors import ScannerError
from scanner.store.whole_file import whole_file

DPI = 300
_DPI_RANGE = (30, 1200)
_MOST_PIXELS = 2**28  # a gigabyte of memory
_FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".eps": "eps", ".tif": "tiff", ".tiff": "tiff"}
# Journals ask for TrueType fonts and for an exact width, and text that stays text can be edited.
_SETTINGS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none", "savefig.bbox": "standard"}
_SETTINGS["image.composite_image"] = True  # in EPS, the upper layers of a map would hide the lower
_SETTINGS["text.hinting"] = "no_hinting"  # letters fitted to coarse pixels outgrow the room made for them


def save_figure(figure: Any, path: str | os.PathLike[str], *, dpi: float = DPI) -> None:
    """Write what a plotting function returned, at exactly its size: as .png, .svg, .pdf, .eps or .tif.

    `dpi` also serves the cells of a map in a vector file. The file appears whole or not at all.
    """
    import matplotlib as mpl
    import numpy as np
    from PIL import Image

    kind = file_format(path)
    check_dpi(dpi)
    drawn = np.array(figure, dtype=object).ravel()
    if not drawn.size or not hasattr(drawn[0], "figure"):
        raise ScannerError("Give save_figure a Figure, or the Axes that a plotting function returned.")
    root = drawn[0].figure.figure
    if root.get_size_inches().prod() * dpi**2 > _MOST_PIXELS:
        raise ScannerError(f"At {dpi:g} dpi this figure has over {_MOST_PIXELS:,} pixels. Lower the dpi.")
    content = io.BytesIO()
    with mpl.rc_context(_SETTINGS):
        root.savefig(content, format=kind, dpi=dpi, **({"transparent": False} if kind == "tiff" else {}))
    if kind == "tiff":  # without the alpha channel, which journals refuse, and a fiftieth of the size
        picture, content = Image.open(content), io.BytesIO()
        picture.convert("RGB").save(content, "TIFF", compression="tiff_lzw", dpi=(dpi, dpi))
    with whole_file(path) as draft:
        draft.write_bytes(content.getvalue())


def file_format(path: str | os.PathLike[str]) -> str:
    text = os.fspath(path)
    if Path(text).suffix.lower() not in _FORMATS:
        raise ScannerError(f"The figure {text!r} must end in .eps, .tif, .png, .svg or .pdf.")
    if "://" in text:
        raise ScannerError(f"A figure is written to a local file, and {text} is a URL.")
    return _FORMATS[Path(text).suffix.lower()]


def check_dpi(dpi: object) -> None:
    if not isinstance(dpi, Real) or not _DPI_RANGE[0] <= float(dpi) <= _DPI_RANGE[1]:
        raise ScannerError(f"The dpi must lie between {_DPI_RANGE[0]} and {_DPI_RANGE[1]}.")
