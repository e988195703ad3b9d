"""Opens whatever the user has: a file, a DataFrame, a dict of columns or an array."""

from __future__ import annotations

import gzip
import io
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from objectives.checks import cure
from objectives.reading import workbook
from objectives.reading.decoding import decode
from objectives.reading.delimited import split_text
from objectives.reading.grid import MOST_BYTES, MOST_ROWS, Grid, Row, as_cell, too_large
from objectives.series import DataError

IN_MEMORY = "the table"


def open_source(
    source: Any,
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
    expected: Sequence[str],
) -> list[Grid]:
    """The grids that may hold the table: a workbook's sheets, or the ways to split a text."""
    if isinstance(source, str | os.PathLike):
        name, data = Path(source).name, _read_file(Path(source))
    elif hasattr(source, "read"):
        name, data = (
            Path(str(getattr(source, "name", "the file"))).name,
            source.read(MOST_BYTES + 1),
        )
    else:
        return [_in_memory(source)]
    if isinstance(data, str):
        data, encoding = data.encode(), "utf-8"
    if data.startswith(b"\x1f\x8b"):
        data = _unzip(data, name)
    _check_bytes(len(data), name)
    if data.startswith(workbook.SIGNATURES):
        return workbook.open_sheets(data, name, sheet)
    text, notes = decode(data, name, encoding, expected)
    if sheet is not None:
        notes += (f"{name} is not a workbook, so sheet = {sheet!r} has no effect.",)
    return split_text(text, name, delimiter, notes)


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


def _in_memory(source: Any) -> Grid:
    if hasattr(source, "to_frame"):
        source = source.to_frame(name="values" if source.name is None else source.name)
    index = getattr(source, "index", None) if hasattr(source, "reset_index") else None
    has_index = index is not None and (
        any(index.names) or index.dtype.kind not in "iu" or len(source.columns) == 1
    )
    if has_index:
        source = source.reset_index(allow_duplicates=True)
    names, columns = _columns(source)
    lengths = {len(column) for column in columns}
    if len(lengths) > 1:
        raise DataError(f"the columns differ in length ({sorted(lengths)}): make them equal")
    if max(lengths, default=0) > MOST_ROWS:
        raise too_large(IN_MEMORY, f"{MOST_ROWS:,} rows")

    def rows() -> Iterator[Row]:
        if names:
            yield 0, [as_cell(name) for name in names]
        cells = (map(as_cell, _items(column)) for column in columns)
        yield from enumerate(zip(*cells, strict=True), start=1)

    return Grid(IN_MEMORY, rows, has_index=has_index)


def _columns(source: Any) -> tuple[list[Any], list[Any]]:
    """The names, if there are any, and the columns."""
    try:
        if isinstance(source, Mapping) or hasattr(source, "iloc"):
            names, columns = [name for name, _ in source.items()], [c for _, c in source.items()]
        elif hasattr(source, "columns") or getattr(getattr(source, "dtype", None), "names", None):
            names = list(source.columns if hasattr(source, "columns") else source.dtype.names)
            columns = [source[name] for name in names]
        elif isinstance(source, tuple) and len(source) == 2:
            names, columns = ["time", "values"], list(source)
        elif isinstance(source, np.ndarray):
            names, columns = [], list(source.T)
        elif isinstance(source[0], Mapping):
            names = list(dict.fromkeys(name for record in source for name in record))
            columns = [[record.get(name) for record in source] for name in names]
        else:
            names, columns = [], list(zip(*source, strict=True))
        if all(len(column) >= 0 and not isinstance(column, str) for column in columns):
            return names, columns
    except (TypeError, ValueError, IndexError):
        pass
    raise DataError(
        f"this {type(source).__name__} is not a table: give a path, a DataFrame, a dict of "
        "columns, rows of equal length or a (times, values) pair"
    )


def _items(column: Any) -> Iterator[Any]:
    """Python's own values, a block at a time, so that a look at the head is cheap."""
    block = 10_000
    for start in range(0, len(column), block):
        part = getattr(column, "iloc", column)[start : start + block]
        if isinstance(getattr(part, "dtype", None), np.dtype) and part.dtype.kind == "M":
            part = np.datetime_as_string(np.asarray(part, dtype="datetime64[us]"))
        yield from part.tolist() if hasattr(part, "tolist") else part
