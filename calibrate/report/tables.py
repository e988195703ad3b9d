"""Splits a table that is too wide for a page, so that no column is cut off."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

LONGEST_WORD = 22
"""In letters. A longer one may be broken anywhere."""
# In digits of DejaVu Sans, which is among the widest of the fonts that a system may choose.
_DESKTOP, _DESKTOP_GAP = 100, 2.2
_PHONE, _PHONE_GAP = 42, 1.2
_WRAPPED = 30
"""Text that is longer than this may as well take several lines."""

Columns = list[list[int]]
"""The columns of each part. All parts start with the first."""


def split_columns(header: Sequence[Any], rows: Sequence[Sequence[Any]]) -> dict[str, Columns]:
    """The parts for a "desktop" and for a "phone", or for "any" screen if those are the same."""
    columns = list(zip(header, *rows, strict=True))
    words = [min(max(map(longest_word, cells)), LONGEST_WORD) for cells in columns]
    whole = [
        max([word, *(min(len(str(cell)), _WRAPPED) for cell in cells[1:])])
        for word, cells in zip(words, columns, strict=True)
    ]
    desktop = _fill([width + _DESKTOP_GAP for width in whole], _DESKTOP)
    phone = _fill([width + _PHONE_GAP for width in words], _PHONE)
    return {"any": desktop} if desktop == phone else {"desktop": desktop, "phone": phone}


def longest_word(cell: Any) -> int:
    """In letters."""
    return max(map(len, str(cell).split()), default=0)


def _fill(widths: list[float], room: float) -> Columns:
    parts = [[0]] if widths else []
    for column in range(1, len(widths)):
        if parts[-1][1:] and sum(widths[each] for each in [*parts[-1], column]) > room:
            parts.append([0])
        parts[-1].append(column)
    return parts
