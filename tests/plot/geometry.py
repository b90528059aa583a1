"""What an editor would send a figure back for: text that is cut off or printed over something."""

from itertools import combinations

from matplotlib.text import Annotation, Text

SLACK = 1.0  # pixels


def _texts(figure):
    found = [*figure.texts]
    for ax in figure.axes:
        found += [ax.title, *ax.texts]
        for axis in (ax.xaxis, ax.yaxis) if ax.name != "3d" else ():
            low, high = sorted(axis.get_view_interval())
            side = "xy".index(axis.axis_name)
            ticks = axis.get_ticklabels(which="both")
            found += [axis.label, axis.get_offset_text()]
            found += [tick for tick in ticks if low <= tick.get_position()[side] <= high]
        if ax.name == "3d":
            found += [ax.xaxis.label, ax.yaxis.label, ax.zaxis.label]
    return [text for text in found if text.get_visible() and text.get_text().strip()]


def _box(artist):
    # An annotation's own extent includes its leader.
    return (
        Text.get_window_extent(artist) if isinstance(artist, Annotation) else artist.get_window_extent()
    ).padded(-SLACK)


def faults(figure):
    figure.canvas.draw()
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    boxes = [(text.get_text(), _box(text)) for text in _texts(figure)]
    boxes += [("the legend", _box(legend)) for legend in legends]
    found = [f"{name!r} is cut off" for name, box in boxes if not _holds(figure.bbox, box)]
    found += [f"{a!r} meets {b!r}" for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    for legend in legends:
        if legend.get_in_layout() and any(_box(legend).overlaps(ax.bbox) for ax in figure.axes):
            found.append("the legend covers a panel")
    return found


def _holds(outer, inner):
    return (outer.min <= inner.min).all() and (inner.max <= outer.max).all()


def share_of_width(axes):
    return (max(ax.bbox.x1 for ax in axes) - min(ax.bbox.x0 for ax in axes)) / axes[0].figure.bbox.width
