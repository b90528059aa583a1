"""The progress bar."""

import sys
from importlib.util import find_spec
from typing import Any


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def wants_bar(progress: bool | None) -> bool:
    if progress is not None:
        return bool(progress)
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def open_bar(cells: int) -> Any:
    options: dict[str, Any] = {"total": cells, "unit": " cells", "unit_scale": True, "smoothing": 0.05}
    if _in_notebook() and find_spec("ipywidgets"):
        from tqdm.notebook import tqdm as widget

        return widget(**options)
    from tqdm import tqdm

    # A notebook paints stderr red, as if something were wrong.
    return tqdm(file=sys.stdout if _in_notebook() else sys.stderr, dynamic_ncols=True, **options)
