"""The sheets of an Excel or OpenDocument workbook."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from objectives.checks import cure, listing
from objectives.reading.grid import MOST_BYTES, MOST_CELLS, Grid, Row, as_cell, name_key, too_large
from objectives.series import DataError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MOST_UNPACKED_BYTES = 2 * MOST_BYTES


def open_sheets(data: bytes, name: str, sheet: str | int | None) -> list[Grid]:
    """The sheet asked for, or all of them."""
    from python_calamine import CalamineError, CalamineWorkbook

    def unreadable(error: Exception) -> DataError:
        return DataError(
            f"{name} cannot be opened as a workbook ({error}): save it as .xlsx or CSV"
        )

    @cache
    def load(title: str) -> list[list[Any]]:
        try:
            return _filled(book.get_sheet_by_name(title))
        except CalamineError as error:
            raise unreadable(error) from None

    def rows(title: str) -> Iterator[Row]:
        return enumerate((list(map(as_cell, row)) for row in load(title)), start=1)

    try:
        _check_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise unreadable(error) from None
    titles = _chosen(book.sheet_names, sheet, name)
    return [Grid(name, partial(rows, title), sheet=title) for title in titles]


def _chosen(titles: list[str], sheet: str | int | None, name: str) -> list[str]:
    if sheet is None:
        return titles
    if str(sheet) in titles:
        return [str(sheet)]
    if isinstance(sheet, int):
        if 0 <= sheet < len(titles):
            return [titles[sheet]]
        raise DataError(
            f"{name} has no sheet {sheet}, counting from 0: name one of {listing(titles)}"
        )
    if similar := [title for title in titles if name_key(title) == name_key(sheet)]:
        return similar
    raise DataError(f"{name} has no sheet {sheet!r}: {cure(sheet, titles)}")


def _filled(sheet: Any) -> list[list[Any]]:
    """The cells, with a label that is merged down a column repeated in each of its rows."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and not isinstance(rows[top][left], float):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _check_size(data: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell can take all memory."""
    if not data.startswith(SIGNATURES[0]):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise too_large(name, f"{MOST_UNPACKED_BYTES // 10**6} MB when unpacked")
        for part in archive.namelist():
            if part.startswith("xl/worksheets/"):
                with archive.open(part) as file:
                    corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', file.read(4096))
                if corner and math.prod(_position(*corner.groups())) > MOST_CELLS:
                    raise too_large(name, f"{MOST_CELLS:,} cells in a sheet")


def _position(letters: bytes, digits: bytes) -> tuple[int, int]:
    column = sum((letter - ord("@")) * 26**power for power, letter in enumerate(letters[::-1]))
    return column, int(digits)
