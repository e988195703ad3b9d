"""Prints and draws what `read_series` understood of a file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.cli.terminal import show, show_table
from calibrate.core.errors import InputError
from objectives import Series
from objectives.checks import listing
from objectives.reading import Request, Table, find_table, read_table
from objectives.reading.grid import text_of
from objectives.series import spell
from objectives.timeline import SECONDS_IN

END_ROWS = 4
"""So many rows are shown from each end of a series."""
MOST_LISTED = 30
MOST_COLUMNS = 6
MOST_DRAWN = 12
PLOT_FORMATS = (".png", ".svg", ".pdf")
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "  ": "wide spaces"}


def preview(file: Path, options: Mapping[str, Any], plot: Path | None) -> None:
    """The table's layout is shown first, as it helps most where the options do not fit it."""
    if plot and plot.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"cannot draw to {plot}: end its name in {', '.join(PLOT_FORMATS)}")
    table = None
    try:
        request = Request.of(**options)
        table, notes = find_table(file, request)
        _show_layout(table)
        groups = read_table(table, notes, request)
    except ValueError as error:
        if table is not None:
            _show_cells(table)
        raise InputError(str(error)) from None
    show()
    if request.by is None:
        _show_rows(groups[""])
    else:
        _show_groups(groups, str(request.by))
    if all_notes := dict.fromkeys(note for series in groups.values() for note in series.notes):
        show()
        for note in all_notes:
            show(f"- {note}")
    if plot:
        _draw(list(groups.values()), plot)


def _show_layout(table: Table) -> None:
    grid = table.grid
    split = (
        f", split by {SEPARATORS.get(grid.delimiter, repr(grid.delimiter))}"
        if grid.delimiter
        else ""
    )
    header = f", with its header on {grid.unit} {table.header_line}" if table.header_line else ""
    show(f"{grid.name}: a {'wide' if table.is_wide else 'long'} table{split}{header}.")
    if table.is_wide:
        times = [name for name in table.names[table.first_time :] if name]
        show(f"Columns: {listing([*table.label_names, times[0]])} to {times[-1]!r}")
    elif table.label_names:
        show(f"Columns: {listing(table.label_names)}")
    else:
        show(f"Columns: 0 to {len(table.names) - 1}, without names")


def _show_cells(table: Table) -> None:
    """The table's top left corner, as it is written."""
    names = [name or str(at) for at, name in enumerate(table.names[:MOST_COLUMNS])]
    rows = [cells for line, cells in table.grid.head if line >= table.body_line][:END_ROWS]
    show()
    show_table(names, ([text_of(cell)[:40] for cell in cells[: len(names)]] for cells in rows))
    show()


def _show_rows(series: Series) -> None:
    show(str(series), "bold")
    columns = {"value": series.values, "sd": series.sd, "trials": series.trials}
    given = {name: values for name, values in columns.items() if values is not None}
    rows = [
        [spell(series.time[at]), *(_number(values[at]) for values in given.values())]
        for at in range(len(series))
        if min(at, len(series) - 1 - at) < END_ROWS
    ]
    if len(rows) < len(series):
        rows.insert(END_ROWS, ["..."] * (1 + len(given)))
    show_table(["position" if series.by_position else "time", *given], rows)


def _show_groups(groups: Mapping[str, Series], by: str) -> None:
    rows = [
        [group, series.extent, _number(series.values[0]), _number(series.values[-1])]
        for group, series in list(groups.items())[:MOST_LISTED]
    ]
    show_table([by, "series", "first", "last"], rows)
    if len(groups) > MOST_LISTED:
        show(f"and {len(groups) - MOST_LISTED} more")


def _number(value: float) -> str:
    return "missing" if np.isnan(value) else f"{value:.12g}"


def _draw(every: Sequence[Series], path: Path) -> None:
    """A panel for each series, as their sizes may differ widely."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    from calibrate.report.style import BLUE, GREY, literal, new_figure

    drawn = every[:MOST_DRAWN]
    size = (8, 3.6) if len(drawn) == 1 else (4, 2.6)
    figure, panels = new_figure(len(drawn), columns=2 if len(drawn) == 4 else 3, size=size)
    for series, axes in zip(drawn, panels, strict=True):
        time, title = _time_axis(series)
        dots = 3 if len(series) <= 200 else 1.2
        axes.plot(time, series.values, "o-", color=BLUE, ms=dots, lw=0.6)
        if series.sd is not None:
            axes.vlines(time, series.values - series.sd, series.values + series.sd, BLUE, lw=0.6)
        if (gaps := np.isnan(series.values)).any():
            at_foot = axes.get_xaxis_transform()
            axes.plot(time[gaps], np.full(gaps.sum(), 0.02), "|", color=GREY, transform=at_foot)
            title += " (grey marks: missing)"
        if series.is_dated:
            axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        axes.set_title(literal(series.name), loc="left", fontsize=10)
        axes.set_xlabel(title)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): rename it") from None
    some = f", with the first {len(drawn)} series" if len(every) > len(drawn) else ""
    show(f"Wrote {path}{some}")


def _time_axis(series: Series) -> tuple[np.ndarray, str]:
    """Elapsed time is drawn in the longest unit of which there are at least three."""
    if series.time.dtype.kind != "m":
        return (
            series.time,
            "date" if series.is_dated else "position" if series.by_position else "time",
        )
    longest = np.abs(series.time).max() / np.timedelta64(1, "s")
    units = (unit for unit in ("day", "hour", "minute") if longest >= 3 * SECONDS_IN[unit])
    unit = next(units, "second")
    return series.time / np.timedelta64(SECONDS_IN[unit], "s"), f"{unit}s"
