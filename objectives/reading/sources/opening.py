"""Opens whatever the user has, going by its content and not by its name."""

from __future__ import annotations

import gzip
import io
import os
import zlib
from pathlib import Path
from typing import Any

from objectives.checks import cure, listing
from objectives.reading.cells.names import name_key
from objectives.reading.grid import MOST_BYTES, Grid, too_large
from objectives.reading.request import Request
from objectives.reading.sources import columns, json_tables, workbook
from objectives.reading.sources.decoding import decode
from objectives.reading.sources.delimited import split_text
from objectives.series import DataError


def open_source(source: Any, request: Request, notes: list[str]) -> list[Grid]:
    """The grids that may hold the table: a workbook's sheets, or the ways to split a text."""
    grids, is_text = _open(source, request, notes)
    name = grids[0].source
    if request.encoding is not None and not is_text:
        notes.append(f"encoding = {request.encoding!r} has no effect: {name} needs no decoding.")
    if request.delimiter is not None and grids[0].delimiter is None:
        notes.append(f"delimiter = {request.delimiter!r} has no effect: {name} has its own cells.")
    if request.sheet is None:
        return grids
    if grids[0].sheet is None:
        notes.append(f"sheet = {request.sheet!r} has no effect: {name} has no sheets.")
        return grids
    return _chosen(grids, request.sheet)


def _open(source: Any, request: Request, notes: list[str]) -> tuple[list[Grid], bool]:
    """The grids, and whether they were decoded from bytes."""
    if isinstance(source, str | os.PathLike):
        name, data = Path(source).name, _read_file(Path(source))
    elif hasattr(source, "read") and not hasattr(source, "columns"):
        name = Path(str(getattr(source, "name", "the file"))).name
        data = source.read(MOST_BYTES + 1)
    else:
        return [columns.in_memory(source)], False
    if isinstance(data, bytes) and data.startswith(b"\x1f\x8b"):
        data = _unzip(data, name)
    _check_bytes(len(data), name)
    if isinstance(data, str):
        text = data.removeprefix("\ufeff")
    elif data.startswith(workbook.SIGNATURES):
        return workbook.open_sheets(data, name), False
    elif data.startswith(columns.PARQUET_SIGNATURE) and b"\0" in data:
        return [columns.open_parquet(data, name)], False
    else:
        text, guesses = decode(data, name, request.encoding, request.words)
        notes += guesses
    if json_tables.is_json(text):
        return json_tables.open_json(text, name), isinstance(data, bytes)
    return split_text(text, name, request.delimiter), isinstance(data, bytes)


def _chosen(grids: list[Grid], sheet: str | int) -> list[Grid]:
    name, titles = grids[0].source, [str(grid.sheet) for grid in grids]
    if str(sheet) in titles:
        return [grids[titles.index(str(sheet))]]
    if isinstance(sheet, int):
        if 0 <= sheet < len(grids):
            return [grids[sheet]]
        raise DataError(
            f"{name} has no sheet {sheet}, counting from 0: name one of {listing(titles)}"
        )
    if similar := [grid for grid in grids if name_key(str(grid.sheet)) == name_key(sheet)]:
        return similar
    raise DataError(f"{name} has no sheet {sheet!r}: {cure(sheet, titles)}")


def _check_bytes(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise too_large(name, f"{MOST_BYTES // 10**6} MB")


def _read_file(path: Path) -> bytes:
    try:
        _check_bytes(path.stat().st_size, path.name)
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        beside = sorted(other.name for other in path.parent.glob("*.*"))
        advice = cure(path.name, beside) if beside else "check the path"
        raise DataError(f"there is no file {str(path)!r}: {advice}") from None
    except OSError as error:
        raise DataError(f"{path} cannot be read ({error.strerror}): name a data file") from None


def _unzip(data: bytes, name: str) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise DataError(f"{name} is a damaged gzip file: fetch or save it again") from None
