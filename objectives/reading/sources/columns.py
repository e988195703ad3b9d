"""Tables whose cells are already values: those in memory, and Parquet files."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from objectives.reading.grid import MOST_CELLS, MOST_ROWS, Grid, Row, as_cell, too_large
from objectives.series import DataError

PARQUET_SIGNATURE = b"PAR1"


def open_parquet(data: bytes, name: str) -> Grid:
    try:
        import pyarrow  # type: ignore[import-untyped]
        from pyarrow import parquet
    except ImportError:
        raise DataError(f"{name} is a Parquet file: run `pip install pyarrow` to read it") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows > MOST_ROWS:
            raise too_large(name, f"{MOST_ROWS:,} rows")
        if file.metadata.num_rows * file.metadata.num_columns > MOST_CELLS:
            raise too_large(name, f"{MOST_CELLS:,} cells")
        table = file.read()
    except (pyarrow.ArrowException, OSError) as error:
        cause = " ".join(str(error).split())
        raise DataError(f"{name} is a damaged Parquet file ({cause}): save it again") from None
    return _grid(name, table.column_names, table.columns)


def in_memory(source: Any, name: str = "the table") -> Grid:
    """A DataFrame, a dict of columns, records, rows, an array or a (times, values) pair."""
    if hasattr(source, "to_frame"):
        source = source.to_frame(name="values" if source.name is None else source.name)
    index = getattr(source, "index", None) if hasattr(source, "reset_index") else None
    has_index = index is not None and (
        any(index.names) or index.dtype.kind not in "iu" or len(source.columns) == 1
    )
    if has_index:
        source = source.reset_index(allow_duplicates=True)
    return _grid(name, *_columns(source), has_index)


def _grid(name: str, names: list[Any], columns: list[Any], has_index: bool = False) -> Grid:
    lengths = {len(column) for column in columns}
    if len(lengths) > 1:
        raise DataError(f"the columns differ in length ({sorted(lengths)}): make them equal")
    if max(lengths, default=0) > MOST_ROWS:
        raise too_large(name, f"{MOST_ROWS:,} rows")

    def rows() -> Iterator[Row]:
        if names:
            yield 0, list(map(as_cell, names))
        cells = (map(as_cell, _items(column)) for column in columns)
        yield from enumerate(zip(*cells, strict=True), start=1)

    return Grid(name, rows, has_index=has_index)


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
        elif isinstance(getattr(part, "dtype", None), np.dtype) and part.dtype.kind == "m":
            part = np.asarray(part, dtype="timedelta64[us]")
        elif hasattr(part, "to_pylist"):
            part = part.to_pylist()
        yield from part.tolist() if hasattr(part, "tolist") else part
