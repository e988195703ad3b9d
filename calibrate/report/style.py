"""The look of every plot: colours that colour-blind readers can tell apart, and plain text."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from calibrate.core.ranges import Choice, Integer, Real
from calibrate.core.space import Space

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00"),
    *("#CC79A7", "#56B4E9", "#F0E442"),
)
INK, GREY = "#1a1a1a", "#8a8a8a"

USUAL, WIDE = (5.6, 3.3), (11.5, 3.3)
"""In inches: half of a page's width, and all of it."""
_LONGEST_TITLE = 60


class NotebookFigure(Figure):
    """A notebook shows it without pyplot, which is what sets that up for plain figures."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(
    panels: int = 1, columns: int = 1, size: tuple[float, float] = USUAL
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, each `size` inches. Pyplot and its state stay out of it."""
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    figure = NotebookFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [_plain(figure.add_subplot(rows, columns, n + 1)) for n in range(panels)]


def new_plot(size: tuple[float, float] = USUAL, legend_rows: int = 0) -> tuple[Figure, Axes]:
    """One panel with set margins, which draws in a third of the time that fitting them takes."""
    figure = NotebookFigure(figsize=size)
    left, bottom, right, top = 0.9, 0.5, 0.25, 0.2 + 0.22 * legend_rows  # inches
    width, height = size
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height)
    return figure, _plain(figure.add_axes(box))


@contextmanager
def narrowed(figure: Figure) -> Iterator[Figure]:
    """A wide figure at the usual width for a while, with its margins as they are in inches."""
    width, boxes = figure.get_figwidth(), [axes.get_position() for axes in figure.axes]
    has_set_margins = len(boxes) == 1 and figure.get_layout_engine() is None
    figure.set_figwidth(USUAL[0])
    if has_set_margins:
        (box,), scale = boxes, width / USUAL[0]
        figure.axes[0].set_position(
            (box.x0 * scale, box.y0, 1 - (1 - box.width) * scale, box.height)
        )
    try:
        yield figure
    finally:
        figure.set_figwidth(width)
        if has_set_margins:
            figure.axes[0].set_position(boxes[0])


def title_above(figure: Figure, title: str) -> None:
    """A title over the legend, for which `new_plot` must have left one more row."""
    short = title if len(title) <= _LONGEST_TITLE else f"{title[:28]}…{title[-30:]}"
    figure.suptitle(literal(short), y=1 - 0.06 / figure.get_figheight(), fontsize=11)


def legend_above(figure: Figure, columns: int) -> None:
    """The legend, in the room that `new_plot` left for it."""
    top = 1 - 0.22 * bool(figure.get_suptitle()) / figure.get_figheight()
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, top)}
    spacing: dict[str, Any] = {"columnspacing": 1, "handletextpad": 0.5, "handlelength": 1.6}
    figure.legend(ncols=columns, frameon=False, fontsize=9, **place, **spacing)


def _plain(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_prop_cycle(color=COLOURS)
    axes.tick_params(labelsize=9)
    return axes


def logarithmic(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers at any zoom."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set(major_locator=_LogTicks(), major_formatter="{x:g}", minor_locator=NullLocator())


def literal(text: object) -> str:
    """Users' text as Matplotlib must get it to draw it unchanged, not as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def label(name: str, units: Mapping[str, str]) -> str:
    """An axis title with its unit."""
    return literal(f"{name} ({units[name]})" if units.get(name) else name)


def parameter_axis(
    axes: Axes, which: str, space: Space, name: str, units: Mapping[str, str]
) -> None:
    """Make the "x" or "y" axis that of a parameter, whose choices are plotted by index."""
    span, axis = space.ranges[name], getattr(axes, f"{which}axis")
    axis.set_label_text(label(name, units))
    if isinstance(span, Choice):
        axis.set_ticks(range(len(span.choices)), [literal(c)[:10] for c in span.choices])
    elif isinstance(span, Real) and span.log:
        logarithmic(axes, which)
    else:
        axis.set_major_locator(MaxNLocator(nbins=4, integer=isinstance(span, Integer)))


class _LogTicks(LogLocator):
    """Powers of ten, or round numbers where the view is too narrow to hold two of those."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        if vmax < 10 * vmin:
            return [tick for tick in MaxNLocator(nbins=4).tick_values(vmin, vmax) if tick > 0]
        return LogLocator(subs=(1, 3) if vmax < 100 * vmin else (1,), numticks=6).tick_values(
            vmin, vmax
        )
