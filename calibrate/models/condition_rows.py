"""Conditions in the forms that users give them: a dict, a list, a DataFrame or a file."""

from __future__ import annotations

import json
import math
import numbers
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calibrate.core.errors import InputError
from objectives.outputs import TIME

if TYPE_CHECKING:
    from objectives.reading.cells.numbers import NumberReader
    from objectives.reading.grid import Cell, Grid, Row

Rows = dict[str, dict[str, Any]]
_FORMS = "give a dict such as {'north': {'population': 5e6}}, a list of names, or a table"
_LARGEST_WHOLE = 2**53
"""Beyond this, every float is a whole number."""


def as_rows(given: Any) -> Rows:
    """Each condition's own values, by its name."""
    pairs: Iterable[tuple[Any, Any]]
    if isinstance(given, str | os.PathLike):
        pairs = _read(Path(given).expanduser())
    elif hasattr(given, "iloc") and hasattr(given, "columns"):
        pairs = _of_frame(given)
    elif isinstance(given, Mapping):
        pairs = given.items()
    elif isinstance(given, Iterable) and not hasattr(given, "iloc"):
        pairs = ((name, {}) for name in given)
    else:
        raise InputError(f"conditions = {given!r:.60} is not valid: {_FORMS}")
    rows: Rows = {}
    for key, values in pairs:
        name = _name(key)
        if name in rows:
            raise InputError(f"the condition {name!r} is given twice: remove or rename one")
        if not isinstance(values, Mapping) or not all(isinstance(each, str) for each in values):
            raise InputError(
                f"the condition {name!r} is {values!r:.40}, not a dict of its own values by name: "
                + _FORMS
            )
        rows[name] = dict(values)
    if not rows:
        raise InputError(f"there are no conditions: {_FORMS}")
    for name in rows:
        for shorter in (name[:at] for at, letter in enumerate(name) if letter == "."):
            if shorter in rows:
                raise InputError(
                    f"a name that starts with {name!r} could belong to the condition {shorter!r} "
                    f"too: rename one, as {name.replace('.', '_')!r}"
                )
    return rows


def _name(key: Any) -> str:
    if not isinstance(key, str | numbers.Real) or not str(key).strip():
        raise InputError(f"{key!r:.40} is not the name of a condition: {_FORMS}")
    if key == TIME or str(key).startswith("*"):
        raise InputError(f"{key!r} has its own meaning: give the condition another name")
    return str(key)


def _of_frame(frame: Any) -> list[tuple[Any, dict[str, Any]]]:
    if frame.index.name is None and frame.index.dtype.kind in "iu":
        raise InputError(
            "the rows of the conditions have no names: make those the index, as in "
            ".set_index('region')"
        )
    records = zip(frame.to_dict("records"), frame.notna().to_dict("records"), strict=True)
    rows = [{name: row[name] for name in row if has[name]} for row, has in records]
    return list(zip(frame.index, rows, strict=True))


def _read(path: Path) -> list[tuple[str, dict[str, Any]]]:
    """A header, then a row for each condition that starts with its name."""
    from objectives.reading import Request
    from objectives.reading.cells.numbers import NumberReader
    from objectives.reading.grid import text_of
    from objectives.reading.sources.opening import open_source

    try:
        grid, (header, *body) = _table(open_source(path, Request.of(), []))
        names = [text_of(cell) for cell in header[1]]
        lines, rows = [line for line, _ in body], [cells for _, cells in body]
        cells = [cell for row in rows for cell in row[1:]]
        reader = NumberReader(None, grid.delimiter, lambda: cells, [])
        own: list[dict[str, Any]] = [{} for _ in rows]
        for at, name in enumerate(names[1:], start=1):
            if not name or Counter(names)[name] > 1:
                raise grid.error(header[0], f"column {at + 1} needs a name of its own: give it one")
            with grid.blaming(lines):
                for index, value in _values([row[at] for row in rows], reader).items():
                    own[index][name] = value
        for line, row in body:
            if not text_of(row[0]):
                raise grid.error(line, "the first cell is empty: name the condition there")
    except ValueError as error:
        raise InputError(str(error)) from None
    return [(text_of(row[0]), values) for row, values in zip(rows, own, strict=True)]


def _table(grids: Sequence[Grid]) -> tuple[Grid, list[Row]]:
    """The first sheet or separator that gives columns; its header and rows, all of one width."""
    from objectives.reading.cells.numbers import is_number
    from objectives.reading.grid import filled_width, text_of

    grid = next((grid for grid in grids if _from_header(grid, grid.head)), grids[0])
    rows = _from_header(grid, grid.rows()) or _filled(grid.rows())
    cure = "start with a header such as region,population, then give a row for each condition"
    if len(rows) < 2 or any(cell != "" and is_number(cell) for cell in rows[0][1]):
        raise grid.error(None, f"there is no table of conditions: {cure}")
    width = filled_width(rows[0][1])
    for line, cells in rows:
        if filled_width(cells) > width:
            raise grid.error(
                line, "the row is longer than the header: put a cell with a separator in quotes"
            )
        if (len(cells) == 1 < width) or text_of(cells[0]).lower() in ("total", "sum"):
            raise grid.error(
                line, f"{text_of(cells[0])!r} does not look like a condition: remove it"
            )
    return grid, [(line, [*cells, *[""] * width][:width]) for line, cells in rows]


def _filled(rows: Iterable[Row]) -> list[Row]:
    from objectives.reading.grid import is_blank, is_comment

    kept = (row for row in rows if not is_blank(row[1]) and not is_comment(row[1]))
    return [row for row in kept if not str(row[1][0]).startswith("```")]


def _from_header(grid: Grid, rows: Iterable[Row]) -> list[Row]:
    """From the first row of several cells on. Only a real separator can tell that from a title."""
    from objectives.reading.grid import filled_width

    filled = _filled(rows)
    body = list(dropwhile(lambda row: filled_width(row[1]) < 2, filled))
    is_sure = len(body) == len(filled) or (len(body) > 1 and not grid.is_split_by_spaces)
    return body if is_sure else []


def _values(cells: Sequence[Cell], reader: NumberReader) -> dict[int, Any]:
    """The cells of a column that are not blank, by their place in it."""
    from objectives.reading.grid import CellError, text_of

    texts = {at: text for at, text in enumerate(map(text_of, cells)) if text}
    read = reader.read(cells).tolist()
    found = {at: read[at] for at in texts if not math.isnan(read[at])}
    if not found:
        return {at: _from_text(text) for at, text in texts.items()}
    for at, text in texts.items():
        if at not in found or text.endswith("%"):
            raise CellError(at, f"{text!r} is not a plain number: write one, or leave it blank")
    is_whole = all(value % 1 == 0 and abs(value) < _LARGEST_WHOLE for value in found.values())
    return {at: int(value) if is_whole else value for at, value in found.items()}


def _from_text(text: str) -> Any:
    if text.startswith("["):
        with suppress(ValueError):
            return json.loads(text)
    return {"true": True, "false": False}.get(text.lower(), text)
