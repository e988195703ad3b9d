"""Numbers as people write them. One decimal mark holds for a whole file."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from objectives.reading.grid import Cell, CellError, text_of


def _spelling(decimal: str, groups: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eEdD][-+]?\d+)?"
    # Groups of two before the last are the Indian way.
    grouped = rf"[1-9]\d{{0,2}}([{groups} '’])(?:(?:\d{{3}}\1)*|(?:\d{{2}}\1)+)\d{{3}}"
    return re.compile(rf"[-+]?(?:{plain}|{grouped}(?:{point}\d*)?)(?: ?%)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '’%"),
    ",": str.maketrans(",dD", ".ee", ". '’%"),
}
_OTHER_MARK = {".": ",", ",": "."}
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?: ?%)?")
_BELOW_1000 = re.compile(r"[-+]?\d{1,3}")
_NOT_PLAIN = re.compile(r"[^-+.\deE\n]")
NEAR_FACTOR = 2
"""Neighbours this close are no accident: the wrong mark would put them 500 times apart."""


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_marks_that_fit(text_of(cell)))


def all_text(cells: Sequence[Cell]) -> str:
    """The cells as one text, which is far quicker to search than each of them."""
    try:
        return "\n".join(cells)  # type: ignore[arg-type]
    except TypeError:
        return "\n".join([cell for cell in cells if isinstance(cell, str)])


def _marks_that_fit(text: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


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
        self,
        decimal: str | None,
        delimiter: str | None,
        all_cells: Callable[[], Iterable[Cell]],
        notes: list[str],
    ) -> None:
        self._decimal, self._delimiter, self._all_cells = decimal, delimiter, all_cells
        self._notes = notes

    def read_plain(self, cells: Sequence[Cell]) -> np.ndarray | None:
        """The quick way, for a column that Python can read as it stands. Otherwise None."""
        text = all_text(cells)
        if _NOT_PLAIN.search(text):
            return None
        if "." in text and (self._decimal or next(_marks_shown(cells), None)) != ".":
            return None
        with suppress(ValueError):
            return np.array([math.nan if cell == "" else float(cell) for cell in cells])
        return None

    def read(self, cells: Sequence[Cell]) -> np.ndarray:
        """The numbers, with NaN for each cell that is not one."""
        if (plain := self.read_plain(cells)) is not None:
            return plain
        distinct = list(dict.fromkeys(cells))
        mark = self._decimal or next(_marks_shown(distinct), None) or self._settle(cells, distinct)
        fits, to_python = _SPELLINGS[mark].fullmatch, _TO_PYTHON[mark]

        def number(cell: Cell) -> float:
            if not isinstance(cell, str):
                return cell
            text = text_of(cell)
            if fits(text):
                return float(text.translate(to_python))
            if _marks_that_fit(text):
                cause = "other cells have: mend it"
                if self._decimal:
                    cause = f"is set: mend it, or set decimal = {_OTHER_MARK[mark]!r}"
                raise CellError(
                    cells.index(cell),
                    f"{text!r} does not fit the decimal mark {mark!r} that {cause}",
                )
            return math.nan

        numbers = {cell: number(cell) for cell in distinct}
        return np.array([numbers[cell] for cell in cells], dtype=float)

    def _settle(self, cells: Sequence[Cell], distinct: Sequence[Cell]) -> str:
        """The decimal mark of a column in which no cell shows it."""
        written = [text_of(cell) for cell in distinct if isinstance(cell, str) and is_number(cell)]
        doubtful = next(filter(_TWO_READINGS.fullmatch, written), None)
        if doubtful is None:
            return "."
        sign = "." if "." in doubtful else ","
        other = _OTHER_MARK[sign]
        shown = set(_marks_shown(self._all_cells()))
        is_grouped = _groups_thousands(written, sign)
        if len(shown) == 1 and not (is_grouped and _runs_on(written, sign, other)):
            mark, clue = shown.pop(), "the rest of the file"
        elif is_grouped and not _runs_on(written, sign, sign):
            mark, clue = other, "the whole numbers beside it"
        elif not shown and (self._delimiter, sign) == (",", ".") and not _any_whole(written):
            mark, clue = ".", "the commas between cells"
        else:
            raise CellError(
                [text_of(cell) for cell in cells].index(doubtful),
                f"{doubtful!r} may have a decimal mark or a thousands separator: set decimal = "
                f"{sign!r} for the first, or decimal = {other!r} for {doubtful.replace(sign, '')}",
            )
        self._notes.append(
            f"Going by {clue}, {doubtful!r} was read as {doubtful.translate(_TO_PYTHON[mark])}; "
            f"decimal = {_OTHER_MARK[mark]!r} reads it the other way."
        )
        return mark


def _any_whole(written: Sequence[str]) -> bool:
    return any(text.lstrip("+-").isdigit() for text in written)


def _runs_on(written: Sequence[str], sign: str, mark: str) -> bool:
    """Whether, with this decimal mark, each whole number is near its neighbours that have `sign`.

    So 987 runs on to 1.234 as thousands, and 100 to 95.123 as decimals.
    """
    ratios = [
        abs(float(one.translate(_TO_PYTHON[mark])) / float(two.translate(_TO_PYTHON[mark])))
        for one, two in pairwise(text for text in written if text.strip("+-0"))
        if (sign in one) != (sign in two)
    ]
    return bool(ratios) and all(1 / NEAR_FACTOR < ratio < NEAR_FACTOR for ratio in ratios)


def _groups_thousands(written: Sequence[str], sign: str) -> bool:
    """Whether these are whole numbers, grouped in threes from 1,000 up and only then."""
    grouped = [text for text in written if sign in text]
    small = [text for text in written if sign not in text]
    if not small or not all(map(_BELOW_1000.fullmatch, small)):
        return False
    if any("%" in text or _OTHER_MARK[sign] in text for text in grouped):
        return False
    # 0, 1.234, 2.468 is just how decimals look without trailing zeros.
    looks_decimal = all(abs(int(text)) < 10 for text in small) and all(
        len(text.lstrip("+-")) == len("1.234") and not text.endswith("0") for text in grouped
    )
    return sign == "," or not looks_decimal
