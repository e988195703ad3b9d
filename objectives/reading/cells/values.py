"""A column of values: numbers, perhaps flagged, and the marks and codes for missing ones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from objectives.checks import listing
from objectives.reading.cells.names import CACHED
from objectives.reading.cells.numbers import NumberReader, all_text, is_number
from objectives.reading.cells.spelling import MONTHS
from objectives.reading.grid import MOST_SHOWN, Cell, CellError, Grid, text_of

MISSING_MARKS = frozenset(
    {"", "…", "?", ":", "x", "\\n", "<na>", "#n/a", "#na"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "nat", "nd", "n/d", "n.d.", "nr", "k.a.", "#nv"}
    | {"null", "none", "missing", "unknown", "#div/0!", "#value!", "#num!", "#ref!"}
)
MISSING_CODES = (
    *(-99.0, -999.0, -9999.0, -99999.0, -999999.0, -888.0, -8888.0, -777.0, -7777.0, -32768.0),
    *(-6999.0, -7999.0, -9.99, -99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99),
)
POSSIBLE_CODES = (99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0, 999999.0)
"""Weather records use these, but a count may be one too, so they are only pointed out."""
_SIBLING_CODE = re.compile(r"-(?:(\d)\1+|9+[5-8])")
"""Such as -77 or -998, which are taken for codes only beside one of `MISSING_CODES`."""

# Eurostat writes ": c", Britain's statistics offices "[x]", and others runs of *, - or points.
_FLAGGED_MARK = re.compile(r": ?[a-z]{1,3}|\[[cuwxz]\]|\((?:na|[dx])\)|\*+|-+|\.+")
_FLAGGED = re.compile(
    r"""(?P<before>[*†‡~$€£]* | \([eprEPR]\) | [epr]\ )\ ?
    (?P<number>[-+]?[.,]?\d(?:[\d.,'’\ ]*\d)?(?:[eE][-+]?\d+)?(?:\ ?%)?)
    (?P<after>
        \ *[*†‡§#$€£]+ | \ +\#.*            # 88.5*, or a comment
      | [eprEPRᵃᵇᶜᵈᵉᵖʳ]                     # 123p; another letter may be a slip for a digit
      | \ *\([^\W\d]+\) | \ *\[[\w\ ,]+\]   # 123 (p), 123 [note 4]
      | \ +\d\)                             # 123 4), a footnote
      | \ +[^\W\d_][^\d\s]*                 # 123 p, 60.2 Provisional
    )?""",
    re.VERBOSE,
)
_MULTIPLIER = re.compile(
    r"[kKmMB]|(?i:bn|mn|mio|mln|mrd|tsd|mil|thousands?|[mb]illi\w+|lakhs?|crores?|dozen)|[万千億亿].*"
)
_UNIT = re.compile(
    r"[kcmµμun]?(?:[glL]|mol|m)(?:/\S+)?|[mµμun]M|°[CF]|h|min|ms|lbs?|oz|ft|in"
    r"|(?:sec|min|hour|day|week|month|year)s?"
)
_SURE_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")  # A short cut for most cells.
_BOUND = re.compile(r"[<>≤≥]=? ?[-+]?[\d.,]+")


@lru_cache(CACHED)
def is_value(cell: Cell) -> bool:
    """Whether a cell is a number, with or without a flag."""
    return is_number(cell) or _without_flag(text_of(cell)) is not None


def is_missing(cell: Cell) -> bool:
    text = text_of(cell).casefold()
    return text in MISSING_MARKS or bool(_FLAGGED_MARK.fullmatch(text))


def _without_flag(text: str) -> tuple[str, str] | None:
    """The number and its flag, if the cell is such a pair."""
    parts = _FLAGGED.fullmatch(text)
    if parts is None or not is_number(parts["number"]):
        return None
    flag = parts["before"].strip() + (parts["after"] or "").strip()
    word = flag.strip("$€£()[].")
    # "12 May" is what a spreadsheet makes of 12.5.
    if not flag or _MULTIPLIER.fullmatch(word) or word.casefold() in MONTHS:
        return None
    return parts["number"], flag


def _is_sibling_code(value: float) -> bool:
    return bool(_SIBLING_CODE.fullmatch(text_of(value)))


class ValueReader:
    """Reads the columns of values in one table, and notes what it took as missing or as a flag."""

    def __init__(
        self, grid: Grid, numbers: NumberReader, missing: Sequence[Cell] | None, notes: list[str]
    ) -> None:
        self._grid, self._numbers, self._missing, self._notes = grid, numbers, missing, notes
        self._own_marks = {text_of(mark).casefold() for mark in missing or ()}

    def read(self, cells: Sequence[Cell], lines: np.ndarray) -> np.ndarray:
        """The numbers, with NaN where one is marked as missing. Anything else is an error."""
        with self._grid.blaming(lines):
            values = None if self._own_marks else self._numbers.read_plain(cells)
            if values is None:
                cells = self._as_numbers(cells, lines)
                values = self._numbers.read(cells)
            if np.isinf(values).any():
                index = int(np.isinf(values).argmax())
                raise CellError(index, f"{cells[index]!r:.60} is not a number that fits: mend it")
            self._take_out_codes(values, lines)
            if "%" in all_text(cells):
                self._check_percentages(cells, values)
        return values

    def _as_numbers(self, cells: Sequence[Cell], lines: np.ndarray) -> Sequence[Cell]:
        """The cells without their flags, and empty where they are marked as missing."""
        bare: dict[Cell, str] = {}
        flags: dict[Cell, str] = {}
        faulty = []
        for cell in dict.fromkeys(cells):
            if self._own_marks and text_of(cell).casefold() in self._own_marks:
                bare[cell] = ""
            elif not isinstance(cell, str) or _SURE_NUMBER.fullmatch(cell) or is_number(cell):
                continue
            elif is_missing(cell):
                bare[cell] = ""
            elif flagged := _without_flag(text_of(cell)):
                bare[cell], flags[cell] = flagged
            else:
                faulty.append(cell)
        if faulty:
            raise CellError(cells.index(faulty[0]), self._complaint(list(map(text_of, faulty))))
        marks = {text_of(cell) for cell in bare if cell not in flags}
        if marks := {mark for mark in marks if mark and mark.casefold() not in self._own_marks}:
            self._notes.append(f"{listing(sorted(marks))} was taken as missing.")
        if flags:
            self._note_flags(cells, flags, lines)
        return [bare.get(cell, cell) for cell in cells] if bare else cells

    def _note_flags(self, cells: Sequence[Cell], flags: dict[Cell, str], lines: np.ndarray) -> None:
        units = {flag: cell for cell, flag in flags.items() if _UNIT.fullmatch(flag.strip("()[]"))}
        if len(units) > 1:
            raise CellError(
                cells.index(list(units.values())[1]),
                f"the values are in several units ({listing(units)}): convert them to one",
            )
        flagged = lines[[cell in flags for cell in cells]]
        self._notes.append(
            f"Kept {len(flagged)} of the values without the flag or unit beside it "
            f"({listing(dict.fromkeys(flags.values()), MOST_SHOWN)}), on "
            f"{self._grid.spans(flagged)}."
        )

    def _complaint(self, texts: list[str]) -> str:
        """Only a cell that holds no value of its own may be listed as missing."""
        first = texts[0]
        marks = [text for text in texts if _BOUND.fullmatch(text) or not re.search(r"\d", text)]
        problem = f"{first[:60]!r} is not a number"
        if first not in marks:
            return f"{problem}: write it as a plain one"
        if len(marks) > MOST_SHOWN:
            return f"{problem}, nor are many others: name a column of numbers"
        what = "leave such bounds out" if _BOUND.fullmatch(first) else "say that it is no value"
        return f"{problem}: replace it by one, or set missing = {self._with(marks)} to {what}"

    def _with(self, marks: Sequence[Cell]) -> str:
        """The option `missing` with these added, as it would be typed."""
        both = [*(self._missing or ()), *marks]
        typed = [repr(mark) if isinstance(mark, str) else text_of(mark) for mark in both]
        return typed[0] if len(typed) == 1 else f"[{', '.join(typed)}]"

    def _take_out_codes(self, values: np.ndarray, lines: np.ndarray) -> None:
        listed = [mark for mark in self._missing or () if isinstance(mark, float)]
        values[np.isin(values, listed)] = np.nan
        if self._missing is not None and not self._missing:
            return
        low, high = np.isin(values, MISSING_CODES), np.isin(values, POSSIBLE_CODES)
        if not (low.any() or high.any()):
            return
        siblings = (v for v in np.unique(values[values < 0]).tolist() if _is_sibling_code(v))
        coded = low | np.isin(values, list(siblings))
        others = values[~coded & ~high & ~np.isnan(values)]
        # A code stands far from all the values that are not codes themselves.
        coded &= values / 2 <= others.min(initial=0)
        low &= coded
        high &= values > 10 * others.max(initial=0)
        if low.any():
            codes = np.unique(values[coded]).tolist()
            index = int(low.argmax())
            raise CellError(
                index,
                f"{values[index]:g} looks like a code for a missing value: set missing = "
                f"{self._with(codes)} if so, or missing = [] to keep it",
            )
        if high.any() and len(others):
            self._notes.append(
                f"Kept {values[high][0]:g} on {self._grid.spans(lines[high])}, though it is far "
                "above the other values and may be a code."
            )

    def _check_percentages(self, cells: Sequence[Cell], values: np.ndarray) -> None:
        signed = np.array([isinstance(cell, str) and "%" in cell for cell in cells])
        unsigned = ~signed & ~np.isnan(values) & (values != 0)
        if unsigned.any():
            index = int(min(signed, unsigned, key=np.count_nonzero).argmax())
            raise CellError(index, "only some values are percentages: write them all alike")
        self._notes.append("Percent signs were dropped, so 5% is 5.")
