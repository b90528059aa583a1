"""State that belongs to one part of the kernel, and is declared beside that part's code.

    class Lap(Notes):
        period: float
        image: Vector

In compiled code `Lap(cell)` is then a view of that cell's own fields. Anyone may read them, but only the
module that declares them writes to them. In plain Python the cell hands out an ordinary object,
so that a part can be tested alone.
"""

from inspect import get_annotations
from math import prod
from typing import Any, ClassVar, Self, get_args

from numba import types
from numba.extending import lower_builtin, type_callable

from scanner.kernel.layout import NOTE_ROWS, SCRATCH_ROWS, WIDTH, Field
from scanner.kernel.simd.lanes import FLOATS
from scanner.kernel.simd.views import VIEWS, Cell, ViewType, home_of, seat_of


class Notes:
    """Fields that last for as long as the cell runs. They start with whatever the lane's last cell left."""

    _fields: ClassVar[dict[str, Field]]
    _is_shared = False
    _room: ClassVar[dict[str, int]] = {"taken": 0, "size": NOTE_ROWS}

    def __init_subclass__(cls) -> None:
        cls._fields = {}
        for name, annotation in get_annotations(cls).items():
            kind, shape = get_args(annotation)[1:] or (annotation.__name__, ())
            cls._room["taken"] += prod(shape)
            cls._fields[name] = Field(-cls._room["taken"], kind, shape)
        assert cls._room["taken"] <= cls._room["size"]
        name = f"{cls.__module__}.{cls.__name__}"
        views = {VIEWS["cell"]: ViewType(name, cls._fields, 8 * WIDTH, types.float64)}
        if cls._is_shared:
            views[VIEWS["block"]] = ViewType(f"{name}.lanes", cls._fields, 8 * WIDTH, FLOATS)
        type_callable(cls)(lambda context: lambda cell: views.get(cell))

        @lower_builtin(cls, ViewType)
        def lower(context: Any, builder: Any, signature: Any, args: list) -> Any:
            if signature.args[0] == VIEWS["block"]:
                return args[0]
            return seat_of(builder, args[0]) if cls._is_shared else home_of(builder, args[0])

    def __new__(cls, cell: Cell) -> Self:
        return cell.notes_of(cls, cls._fields, cls._is_shared)


class Scratch(Notes):
    """Fields that all cells share, so that they last only until the driver turns to another cell.

    Each lane of the probe has its own. A cell sees those of the job's `seat`, and the probe sees vectors.
    """

    _is_shared = True
    _room: ClassVar[dict[str, int]] = {"taken": 0, "size": SCRATCH_ROWS}
