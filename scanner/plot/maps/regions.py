"""The regions of a panel as the reader sees them, and their names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from scipy import ndimage

from scanner.plot.lettering import LINE
from scanner.plot.look import INSIDE
from scanner.plot.maps.key import TEXTURES, Key
from scanner.plot.page.crowd import Crowd
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import ink_on

_FRAME = 0.4  # points of the panel that lie under its frame
_FINEST = 0.5  # points: the narrowest band that print shows
_LEAST_AREA = 1.0  # square points
_LEAST_HATCHED = 6.0  # square points: room for a stroke inside the outline
_MOST_SAMPLES = 700  # along a side
_CLEARANCE = 1.0  # points around a name
_WHITE_LETTERS = 0.4  # on a fill whose grey value is lower
_PARTS_NAMED = 3  # of a region that lies in pieces


@dataclass(frozen=True)
class Regions:
    """`kinds` and `textures` are indexed [y, x]. A strip's `y` is in shares of the panel's height."""

    ax: Axes
    x: np.ndarray
    y: np.ndarray
    is_strip: bool
    kinds: np.ndarray
    textures: np.ndarray
    _written: list[Text] = field(default_factory=list)

    def note_seen(self, key: Key) -> None:
        """The legend gets the fills and the textures that cover enough of the paper to show."""
        step, kinds, textures = self._sampled(Crowd(self.ax), _FINEST)
        key.note_kinds(np.flatnonzero(np.bincount(kinds[kinds >= 0]) * step**2 >= _LEAST_AREA))
        for rank, (label, handle) in key.textures.items():
            if (textures == rank).sum() * step**2 >= _LEAST_HATCHED:
                key.note(TEXTURES, label, handle, rank)

    def _sampled(self, crowd: Crowd, step: float) -> tuple[float, np.ndarray, np.ndarray]:
        """The spacing in points, and the kinds and textures at that spacing, indexed [x, y]."""
        step = max(step, crowd.size.max() / _MOST_SAMPLES)
        cells = []
        for side, edges in enumerate((self.x, self.y)):
            places = np.ones((int(max(1, (crowd.size[side] - 2 * _FRAME) / step)), 2))
            places[:, side] = _FRAME + step * (np.arange(len(places)) + 0.5)
            values = places[:, 1] / crowd.size[1] if side and self.is_strip else crowd.data(places)[:, side]
            cells.append(np.searchsorted(edges, values))
        window = np.ix_(*cells)
        return step, np.pad(self.kinds.T, 1, constant_values=-1)[window], np.pad(self.textures.T, 1)[window]

    def name(self, sheet: Sheet, key: Key, crowd: Crowd, texts: Mapping[int, str]) -> set[int]:
        """Writes each text where it lies wholly in its region, clear of the crowd. Returns those written."""
        step, kinds, textures = self._sampled(crowd, 1.0)
        textured = textures > 0
        while self._written:
            self._written.pop().remove()
        free = np.ones(kinds.shape, bool)
        taken = ((crowd.taken - _FRAME) / step).astype(int)
        free[tuple(taken[((taken >= 0) & (taken < free.shape)).all(axis=1)].T)] = False
        written = set()
        for kind in set(texts) & set(np.unique(kinds).tolist()):
            parts = ndimage.label(kinds == kind)[0]
            areas = np.bincount(parts.ravel())[1:]
            for number, part in enumerate(np.argsort(-areas, kind="stable")[:_PARTS_NAMED]):
                region = (parts == part + 1) & free
                forms = _forms(sheet, texts[kind])
                found = _place(region & ~textured, forms[:2], step) or _place(region, forms, step)
                if found is None or (number and areas[part] < areas.max() / 4 and kind in written):
                    continue
                form, window, at = found
                style = {"fontsize": form.fontsize, "rotation": 90 * form.is_upright, **sheet.lettering.style}
                if textured[window].any() or key.patterns[kind]:
                    style["bbox"] = {"facecolor": key.colours[kind], "linewidth": 0, "pad": _CLEARANCE}
                x, y = (_FRAME + step * (at + 0.5)) / crowd.size
                text = self.ax.text(x, y, form.text, transform=self.ax.transAxes, ha="center", va="center")
                text.set(color=ink_on(key.colours[kind], _WHITE_LETTERS), zorder=4, in_layout=False, **style)
                self._written.append(text)
                written.add(kind)
        return written


def name_regions(
    sheet: Sheet,
    key: Key,
    regions: list[Regions],
    crowds: Mapping[Axes, Crowd],
    tags: Mapping[int, str],
    on_figure: bool,
) -> None:
    """A name that stands on its region leaves the legend, unless it is the user's tag or the fill is grey."""
    texts = dict(enumerate(key.labels)) | dict(tags)

    def write() -> set[int]:
        for crowd in crowds.values():
            crowd.follow_panel()
        return set().union(*(one.name(sheet, key, crowds[one.ax], texts) for one in regions)) - set(tags)

    named = write()
    if not named or sheet.look.grey or sheet.look.legend in INSIDE:
        return
    # A shorter legend changes the panels' size. If a name then no longer fits, its entry comes back.
    while True:
        sheet.finish(key.entries(tags, without=named), on_figure)
        if named <= (still := write()):
            return
        named &= still


@dataclass(frozen=True)
class _Form:
    text: str
    fontsize: float
    is_upright: bool
    size: np.ndarray


def _forms(sheet: Sheet, text: str) -> list[_Form]:
    """The ways to write a name, best first."""
    lettering, forms = sheet.lettering, []
    for is_upright in (False, True):
        for fontsize in (sheet.fontsize, sheet.small):
            whole, least = lettering.width(text, fontsize), lettering.longest_word(text, fontsize)
            broken = [
                "\n".join(lettering.lines(text, max(least, whole * share), fontsize)) for share in (0.62, 0.4)
            ]
            if " " not in text and "$" not in text:
                broken = [text.replace("-", "-\n", 1)]
            for lines in dict.fromkeys([text, *broken]):
                size = np.array([lettering.width(lines, fontsize), LINE * fontsize * (lines.count("\n") + 1)])
                forms.append(_Form(lines, fontsize, is_upright, size[::-1] if is_upright else size))
    return forms


def _place(
    region: np.ndarray, forms: list[_Form], step: float
) -> tuple[_Form, tuple[slice, ...], np.ndarray] | None:
    """The first form that fits, the samples under it, and its centre: as deep in the region as can be."""
    for form in forms:
        box = np.ceil((form.size + 2 * _CLEARANCE) / step).astype(int) | 1
        fits = ndimage.minimum_filter(region, box, mode="constant")
        if fits.any():
            depth = ndimage.distance_transform_edt(np.pad(fits, 1))[1:-1, 1:-1]
            deepest = np.argwhere(depth >= 0.9 * depth.max())
            at = deepest[np.linalg.norm(deepest - deepest.mean(axis=0), axis=1).argmin()]
            return form, tuple(map(slice, at - box // 2, at + box // 2 + 1)), at
    return None
