"""Read what a program returns: a number, a JSON object or a table."""

from __future__ import annotations

import codecs
import csv
import io
import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

LARGEST_RESULT = 100 * 2**20
NUMBER = re.compile(
    r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|nan(\(ind\))?|inf|infinity)", re.IGNORECASE
)
MISSING = ("", "NA")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
SEPARATORS = ",;\t"
DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([ed][+-]?\d+)?", re.IGNORECASE)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_result(path: Path) -> float | dict[str, Any]:
    """The result in a file, or a ValueError that says what is there instead."""
    if not path.is_file():
        raise ValueError("the program wrote no {output} file: write the result there")
    if path.stat().st_size > LARGEST_RESULT:
        raise ValueError(f"the program returned over {LARGEST_RESULT >> 20} MB: return a summary")
    with path.open("rb") as file:  # Windows PowerShell writes UTF-16
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return parse_result(path.read_text("utf-16" if is_wide else "utf-8-sig", errors="replace"))


def parse_result(text: str) -> float | dict[str, Any]:
    """Log lines may come before a number or a line of JSON, if that leaves no doubt."""
    table, text = text.rstrip(" \r\n").lstrip(" \r\n"), text.strip()  # a tab may end an empty cell
    if not text:
        raise ValueError("the program returned nothing: print a number, a JSON object or a CSV")
    *earlier, last = (line.strip() for line in text.splitlines())
    numbers_before = any(map(_is_number, earlier))
    is_headed = len(earlier) == 1 and earlier[0].strip('"').replace(".", "_").isidentifier()
    if (outputs := _json_object(text)) is not None:
        return outputs
    if (outputs := _json_object(last)) is not None:
        if not any(line.startswith("{") for line in earlier):
            return outputs
    elif _is_number(last) and not (numbers_before or is_headed or _is_table_cut_short(earlier)):
        return _number(last)
    elif outputs := _table(table):
        return outputs
    shown = text if len(text) <= 80 else f"{text[:40]}...{text[-40:]}"
    raise ValueError(
        f"the program returned {shown!r}: print one number, one JSON object or a CSV with a "
        "header, and send all else to stderr"
    )


def _is_number(text: str) -> bool:
    return NUMBER.fullmatch(text) is not None


def _number(text: str) -> float:
    text = text.removesuffix("(ind)")  # Microsoft's C prints -nan(ind)
    return math.nan if text in MISSING else float(text.lower().replace("d", "e"))  # Fortran's 1D-3


def _is_table_cut_short(earlier: list[str]) -> bool:
    has_columns = bool(earlier) and any(mark in earlier[0] for mark in SEPARATORS)
    return has_columns and bool(_table("\n".join(earlier)))


def _json_object(text: str) -> dict[str, Any] | None:
    if text.startswith("{"):
        with suppress(json.JSONDecodeError):
            return {name: _json_value(value) for name, value in json.loads(text).items()}
    return None


def _json_value(value: Any) -> Any:
    """Numbers as floats, lists of them as arrays, and null as NaN."""
    if value is None or isinstance(value, int | float):
        return math.nan if value is None else float(value)
    if isinstance(value, list):
        with suppress(TypeError, ValueError):
            return np.array(value, dtype=float)
    return value


def _table(text: str) -> dict[str, Any]:
    """Each column of numbers as an array, or as a float if there is one row; none if no table."""
    # A name such as "rate, daily" may hold another separator: the rows must agree on the width.
    first_line = text.partition("\n")[0]
    separators = [mark for mark in reversed(SEPARATORS) if mark in first_line] or [","]
    for separator in separators:
        if cells := _cells(text, separator):
            return _columns(cells[0], cells[1:], separator)
    return {}


def _cells(text: str, separator: str) -> list[list[str]]:
    """The header and the rows, if that separator makes them equally long."""
    try:
        lines = csv.reader(io.StringIO(text), delimiter=separator)
        header, *rows = ([cell.strip() for cell in line] for line in lines)
    except csv.Error:
        return []
    while rows and not any(rows[-1]):
        rows.pop()
    if len(header) == 1:
        rows = [row or [""] for row in rows]
    else:  # a blank line is no row, but a row of empty cells holds the place of missing values
        has_time = "time" in header
        rows = [row for row in rows if any(row) or (len(row) == len(header) and not has_time)]
    if not rows or any(map(_is_number, header)) or any(len(row) != len(header) for row in rows):
        return []
    return [header, *rows]


def _columns(header: list[str], rows: list[list[str]], separator: str) -> dict[str, Any]:
    if separator != ",":
        rows = _with_decimal_points(rows, separator)
    outputs: dict[str, Any] = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        words = [cell for cell in cells if cell not in MISSING and not _is_number(cell)]
        if name == "time" and all(map(ISO_DATE.match, cells)):
            outputs[name] = list(cells)
            continue
        if not name or (words and not any(map(_is_number, cells))):
            continue  # row names, dates or labels
        if words:
            raise ValueError(f"the program's column {name!r} holds {words[0]!r}: print numbers")
        if name in outputs:
            raise ValueError(f"the program returned two columns {name!r}: rename one")
        column = np.array([_number(cell) for cell in cells])
        outputs[name] = column if len(column) > 1 else float(column[0])
    return outputs


def _with_decimal_points(rows: list[list[str]], separator: str) -> list[list[str]]:
    """Semicolons go with decimal commas. Between tabs, 1,204 alone could be either."""
    cells = [cell for row in rows for cell in row]
    commas = list(filter(DECIMAL_COMMA.fullmatch, cells))
    if not commas:
        return rows
    has_points = any("." in cell and _is_number(cell) for cell in cells)
    if has_points or (separator == "\t" and all(map(THOUSANDS.fullmatch, commas))):
        raise ValueError(
            f"the program's {commas[0]!r} can be read in two ways: print numbers with a decimal "
            "point and no thousands separator"
        )
    return [[c.replace(",", ".") if DECIMAL_COMMA.fullmatch(c) else c for c in row] for row in rows]
