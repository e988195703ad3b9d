"""The sheets of an Excel or OpenDocument workbook."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

from objectives.reading.grid import MOST_BYTES, MOST_CELLS, Grid, Row, as_cell, too_large
from objectives.series import DataError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MOST_UNPACKED_BYTES = 2 * MOST_BYTES
EXCEL_DAY_0 = datetime.datetime(1899, 12, 31)
EXCEL_LEAP_DAY = datetime.datetime(1900, 2, 28)
"""Excel has a 29 February 1900, so days are counted from `EXCEL_DAY_0` only up to here."""

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)><(?!/)')


def open_sheets(data: bytes, name: str) -> list[Grid]:
    """All sheets. Each is loaded when its rows are first asked for."""
    from python_calamine import CalamineError, CalamineWorkbook

    def unreadable(error: Exception) -> DataError:
        return DataError(
            f"{name} cannot be opened as a workbook ({error}): save it as .xlsx or CSV"
        )

    @cache
    def load(title: str) -> list[list[Any]]:
        try:
            if title in parts:
                _check_extent(data, parts[title], f"{name}, sheet {title!r}")
            return _with_durations(_filled(book.get_sheet_by_name(title)))
        except (CalamineError, zipfile.BadZipFile) as error:
            raise unreadable(error) from None

    def rows(title: str) -> Iterator[Row]:
        return enumerate((list(map(as_cell, row)) for row in load(title)), start=1)

    try:
        parts = _sheet_parts(data, name) if data.startswith(SIGNATURES[0]) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise unreadable(error) from None
    if not book.sheet_names:
        raise DataError(f"{name} has no sheets: name a file with data")
    return [Grid(name, partial(rows, title), sheet=title) for title in book.sheet_names]


def _filled(sheet: Any) -> list[list[Any]]:
    """The cells, with a label that is merged down a column repeated in each of its rows."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and not isinstance(rows[top][left], float):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _with_durations(rows: list[list[Any]]) -> list[list[Any]]:
    """Cells formatted as h:mm come as clock times on the first day, then as dates in 1900."""
    if any(datetime.time in map(type, row) for row in rows):
        for row in rows:
            for at, cell in enumerate(row):
                if isinstance(cell, datetime.date):
                    moment = datetime.datetime.fromisoformat(cell.isoformat())
                    if EXCEL_DAY_0 <= moment < EXCEL_LEAP_DAY:
                        row[at] = moment - EXCEL_DAY_0
    return rows


def _sheet_parts(data: bytes, name: str) -> dict[str, str]:
    """Where in an .xlsx archive each sheet lies."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise too_large(name, f"{MOST_UNPACKED_BYTES // 10**6} MB when unpacked")
        paths = archive.namelist()
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(paths):
            return {}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): str(PurePosixPath("/xl", link.get("Target", ""))) for link in links}
    return {
        sheet.get("name", ""): path
        for sheet in sheets
        for key, link in sheet.attrib.items()
        if key.endswith("}id") and (path := targets.get(link, "")[1:]) in paths
    }


def _check_extent(data: bytes, part: str, name: str) -> None:
    """A sheet is loaded as a rectangle around its values, so a far-off one can take all memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheet = archive.read(part)
    # The stated size is quick to find, but it also counts cells that are only coloured.
    stated = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet[:4096])
    if stated and _column_number(stated[1]) * int(stated[2]) <= MOST_CELLS:
        return
    right, bottom = b"A", 0
    for cell in _FILLED_CELL.finditer(sheet):
        right, bottom = max(right, cell[1], key=_column_number), max(bottom, int(cell[2]))
    if _column_number(right) * bottom > MOST_CELLS:
        raise DataError(
            f"{name} has values as far as column {right.decode()} and row {bottom}, past the "
            f"limit of {MOST_CELLS:,} cells in a sheet: clear those outside the table"
        )


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(letters[::-1]))
