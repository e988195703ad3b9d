"""Text whose columns are split by a separator or by spaces."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial

from objectives.reading.cells.numbers import is_number
from objectives.reading.grid import HEAD_ROWS, MOST_ROWS, Grid, Row, too_large
from objectives.series import DataError

DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
_WORDS = {
    " ": re.compile(r'"([^"]*)"|([^ \t]+)'),
    "  ": re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t]+)*)'),
}
_ONE_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*)"[,;\t]*')


def split_text(text: str, name: str, delimiter: str | None) -> list[Grid]:
    """The ways to split `text` into columns."""
    if delimiter is not None and delimiter not in _WORDS and len(delimiter) != 1:
        raise DataError(f"delimiter = {delimiter!r} is not valid: give one character")
    lines = _lines(text, name)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    if "#" in text:  # A quote in a comment opens nothing.
        lines = [_without_stray_quote(line) if line[:1] == "#" else line for line in lines]
    # A tab is tried even where there is none, as that reads a single column.
    choices = [delimiter] if delimiter else [d for d in DELIMITERS if d == "\t" or d in text]
    if not delimiter and "\t\t" in text and " " not in choices:
        choices.append(" ")
    return [_grid(_unwrapped(lines, choice), choice, name) for choice in choices]


def word_spans(line: str, delimiter: str) -> list[tuple[int, int]]:
    """Where the cells of a line that is split by spaces start and end."""
    return [word.span() for word in _WORDS[delimiter].finditer(line)]


def _grid(lines: list[str], delimiter: str, name: str) -> Grid:
    split = _spaced if delimiter in _WORDS else partial(_separated, name=name)
    return Grid(name, partial(split, lines, delimiter), delimiter=delimiter, lines=lines)


def _lines(text: str, name: str) -> list[str]:
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    text = text.rstrip("\x1a\0\n")
    if text[:100].count("\0") > 1 or re.match(r"\s*(%PDF|<[!?]|<html|<table)", text):
        raise DataError(f"{name} is not a table of text or a workbook: save it as CSV or .xlsx")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"{name}, line {line}: a NUL byte suggests a damaged file: save it again")
    if text.count("\n") > MOST_ROWS:
        raise too_large(name, f"{MOST_ROWS:,} rows")
    return text.split("\n")


def _without_stray_quote(line: str) -> str:
    return line.replace('"', "") if line.count('"') % 2 else line


def _unwrapped(lines: list[str], delimiter: str) -> list[str]:
    """The lines as they were before a spreadsheet saved each whole row as one quoted cell."""

    def unwrap(line: str) -> str:
        quoted = _ONE_QUOTED_CELL.fullmatch(line)
        return quoted[1].replace('""', '"') if quoted and delimiter in quoted[1] else line

    head = [line for line in lines[:HEAD_ROWS] if line]
    inner = [row for line in head if (row := unwrap(line)) != line]
    # Where only the rows that had quotes of their own were wrapped, these stand beside a separator.
    is_wrapped = 2 * len(inner) > len(head) or any(f'{delimiter}"' in row for row in inner)
    if delimiter in _WORDS or not is_wrapped or all(map(is_number, inner)):
        return lines
    return list(map(unwrap, lines))


def _spaced(lines: list[str], delimiter: str) -> Iterator[Row]:
    find_words = _WORDS[delimiter].findall
    for number, line in enumerate(lines, start=1):
        if delimiter == " " and line.isascii() and '"' not in line:
            yield number, line.split()
        else:
            yield number, [quoted or bare for quoted, bare in find_words(line)]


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
