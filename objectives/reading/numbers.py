"""Numbers as people write them. One decimal mark holds for a whole file."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from objectives.reading.grid import Cell, CellError, text_of

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "---", "?", ":", "*", "x", "\\n", "<na>", "#n/a", "#na"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "nat", "nd", "n/d", "n.d.", "nr", "k.a.", "#nv"}
    | {"null", "none", "missing", "unknown", "#div/0!", "#value!", "#num!", "#ref!"}
)
MISSING_CODES = (-99.0, -999.0, -9999.0, -99999.0, -99.9, -99.99, -999.9, -999.99)


def _spelling(decimal: str, groups: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eEdD][-+]?\d+)?"
    # Groups of two before the last are the Indian way.
    grouped = rf"[1-9]\d{{0,2}}([{groups} '’])(?:(?:\d{{3}}\1)*|(?:\d{{2}}\1)+)\d{{3}}"
    return re.compile(rf"[-+]?(?:{plain}|{grouped}(?:{point}\d*)?)(?: ?%)?")


SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '’%"),
    ",": str.maketrans(",dD", ".ee", ". '’%"),
}
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?: ?%)?")
_NOT_PLAIN = re.compile(r"[^-+.\deE\n]")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_marks_that_fit(text_of(cell)))


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(text)]


def _marks_shown(cells: Iterable[Cell]) -> Iterator[str]:
    """The decimal mark of each cell that can be read in one way only."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell[:-1] or "," in cell[:-1]):
            marks = _marks_that_fit(text_of(cell))
            if len(marks) == 1:
                yield marks[0]


class NumberReader:
    """Reads the columns of one table. `all_cells` is searched when a column gives no clue."""

    def __init__(
        self, decimal: str | None, delimiter: str | None, all_cells: Callable[[], Iterable[Cell]]
    ) -> None:
        self._decimal, self._delimiter, self._all_cells = decimal, delimiter, all_cells
        self.notes: list[str] = []

    def read(self, cells: Sequence[Cell]) -> np.ndarray:
        """The numbers, with NaN for each cell that is not one."""
        text = _all_text(cells)
        mark = self._decimal or "."
        if self._decimal is None and ("." in text or "," in text):
            mark = next(_marks_shown(cells), None) or self._settle(cells)
        if mark == "." and not _NOT_PLAIN.search(text):
            with suppress(ValueError):  # The quick way, if Python can read the column as it is.
                return np.array([math.nan if cell == "" else float(cell) for cell in cells])
        return self._read_spelled(cells, mark)

    def values(self, cells: Sequence[Cell], missing: Sequence[Cell] | None) -> np.ndarray:
        """The numbers, with NaN where one is marked as missing. Anything else is an error."""
        own_marks = {text_of(mark).casefold() for mark in missing or ()}
        if own_marks:
            cells = ["" if text_of(cell).casefold() in own_marks else cell for cell in cells]
        values = self.read(cells)
        marks = set()
        for index in np.flatnonzero(~np.isfinite(values)).tolist():
            text = text_of(cells[index])
            if text.casefold() not in MISSING_MARKS:
                raise CellError(
                    index, f"{text[:60]!r} is not a number: mend it, or list it in missing"
                )
            marks.add(text)
        if marks := marks - {""}:
            self.notes.append(f"{', '.join(map(repr, sorted(marks)))} was taken as missing.")
        if missing is None:
            _refuse_codes(values)
        else:
            values[np.isin(values, [code for code in missing if isinstance(code, float)])] = np.nan
        if "%" in _all_text(cells):
            self._check_percentages(cells, values)
        return values

    def _read_spelled(self, cells: Sequence[Cell], mark: str) -> np.ndarray:
        fits, to_python = SPELLINGS[mark].fullmatch, _TO_PYTHON[mark]

        def number(cell: Cell) -> float:
            if not isinstance(cell, str):
                return cell
            text = text_of(cell)
            if fits(text):
                return float(text.translate(to_python))
            if _marks_that_fit(text):
                raise CellError(
                    cells.index(cell),
                    f"{text!r} does not fit the decimal mark {mark!r} that "
                    f"{'is set' if self._decimal else 'other cells have'}: mend it, or set decimal",
                )
            return math.nan

        numbers = {cell: number(cell) for cell in dict.fromkeys(cells)}
        return np.array([numbers[cell] for cell in cells], dtype=float)

    def _check_percentages(self, cells: Sequence[Cell], values: np.ndarray) -> None:
        signed = np.array([isinstance(cell, str) and "%" in cell for cell in cells])
        unsigned = ~signed & ~np.isnan(values) & (values != 0)
        if unsigned.any():
            index = int(min(signed, unsigned, key=np.count_nonzero).argmax())
            raise CellError(index, "only some values are percentages: write them all alike")
        self.notes.append("Percent signs were dropped, so 5% is 5.")

    def _settle(self, cells: Sequence[Cell]) -> str:
        """The decimal mark of a column in which no cell shows it."""
        written = [text_of(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)]
        doubtful = next(filter(_TWO_READINGS.fullmatch, written), None)
        if doubtful is None:
            return "."
        sign, other = (".", ",") if "." in doubtful else (",", ".")
        shown = set(_marks_shown(self._all_cells()))
        if not shown and self._delimiter == ",":
            # Commas between cells speak for a decimal point, if the column looks the part:
            # 1.234 beside 987 suggests thousands, and so does 1,234.
            has_whole_numbers = any(text.isdigit() for text in written)
            shown = {"."} if has_whole_numbers == (sign == ",") else set()
        if len(shown) != 1:
            raise CellError(
                [text_of(cell) for cell in cells].index(doubtful),
                f"{doubtful!r} may have a decimal mark or a thousands separator: set decimal = "
                f"{sign!r} for the first, or decimal = {other!r} for {doubtful.replace(sign, '')}",
            )
        mark = shown.pop()
        self.notes.append(
            f"Going by the rest of the file, {doubtful!r} was read as "
            f"{doubtful.translate(_TO_PYTHON[mark])}; decimal = {',' if mark == '.' else '.'!r} "
            "reads it the other way."
        )
        return mark


def _all_text(cells: Sequence[Cell]) -> str:
    return "\n".join([cell for cell in cells if isinstance(cell, str)])


def _refuse_codes(values: np.ndarray) -> None:
    coded = np.isin(values, MISSING_CODES)
    if coded.any():
        index = int(coded.argmax())
        code = values[index]
        if not (values[values != code] < code / 2).any():
            raise CellError(
                index,
                f"{code:g} looks like a code for a missing value: "
                f"set missing = {code:g} if so, or missing = [] to keep it",
            )
