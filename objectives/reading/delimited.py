"""Text whose columns are split by a separator or by spaces."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

from objectives.reading.grid import HEAD_ROWS, MOST_ROWS, Grid, Row, too_large
from objectives.series import DataError

# Ties go to the first: a comma or a space may well stand inside a cell.
DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
_WORDS = {
    " ": re.compile(r'"([^"]*)"|([^ \t]+)'),
    "  ": re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t]+)*)'),
}


def split_text(text: str, name: str, delimiter: str | None, notes: tuple[str, ...]) -> list[Grid]:
    """The ways to split `text` into columns, the most regular first."""
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    text = text.rstrip("\x1a\0\n")
    if "\0" in text[:100] or re.match(r'\s*(%PDF|<[!?]|<html|<table|\[?\s*\{\s*")', text):
        raise DataError(f"{name} is not a table of text or a workbook: save it as CSV or .xlsx")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"{name}, line {line}: a NUL byte suggests a damaged file: save it again")
    if text.count("\n") > MOST_ROWS:
        raise too_large(name, f"{MOST_ROWS:,} rows")
    if delimiter is not None and delimiter not in _WORDS and len(delimiter) != 1:
        raise DataError(f"delimiter = {delimiter!r} is not valid: give one character")
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    choices = [delimiter] if delimiter else sorted(DELIMITERS, key=partial(_irregularity, lines))
    return [
        Grid(name, partial(_rows, lines, choice, name), delimiter=choice, notes=notes)
        for choice in choices
    ]


def _irregularity(lines: list[str], delimiter: str) -> int:
    """Minus the number of lines that share the commonest count of columns above one."""
    unquoted = (re.sub(r'"[^"]*"', "_", line) for line in lines[:HEAD_ROWS])
    split = _WORDS[delimiter].findall if delimiter in _WORDS else lambda line: line.split(delimiter)
    widths = Counter(width for line in unquoted if (width := len(split(line))) > 1)
    # Titles and notes hold spaces too, which should not outvote a true separator.
    return -max(widths.values(), default=0) * (1 if delimiter in _WORDS else 2)


def _rows(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    rows = _spaced(lines, delimiter) if delimiter in _WORDS else _separated(lines, delimiter, name)
    if len(lines) > 1 and lines[0].startswith('"') and lines[1].startswith(f'"1"{delimiter}'):
        # R numbers the rows in a column that has no name.
        (first, names), second = next(rows), next(rows)
        yield first, ["", *names] if len(second[1]) == len(names) + 1 else names
        yield second
    yield from rows


def _spaced(lines: list[str], delimiter: str) -> Iterator[Row]:
    find_words = _WORDS[delimiter].findall
    for number, line in enumerate(lines, start=1):
        if delimiter == " " and line.isascii() and '"' not in line:
            cells = line.split()
        else:
            cells = [quoted or bare for quoted, bare in find_words(line)]
        # "# x y" and "Data: x y" name two columns.
        is_labelled = cells and (cells[0] == "#" or cells[0].endswith(":"))
        if is_labelled and not any(cell[:1].isdigit() for cell in cells):
            del cells[0]
        yield number, cells


def _separated(lines: list[str], delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                # A cell may span lines, but so does a stray quote, which would swallow rows.
                spanned = (f"{line}\n" for line in lines[start : reader.line_num])
                cells = next(csv.reader(spanned, reader.dialect, strict=True))
            yield start + 1, cells
            start = reader.line_num
    except csv.Error:
        raise DataError(
            f"{name}, line {start + 1}: a quote is not closed, or a cell is too long: mend it"
        ) from None
