"""A time that is spread over several columns, whose names say which is which."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

from objectives.checks import listing
from objectives.reading.cells.names import unit_named
from objectives.reading.cells.spelling import part_of_year
from objectives.reading.grid import Cell, CellError, text_of
from objectives.reading.times.kinds import SAMPLE, sample_of
from objectives.reading.times.periods import YEAR, season_start

_CLOCK_UNITS = ("hour", "minute", "second")
_SECOND_COLUMN = {
    "quarter": "year-quarter",
    "month": "year-month",
    "week": "year-week",
    "day of year": "%Y %j",
}
_ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4"}


def join(
    columns: Sequence[Sequence[Cell]],
    names: Sequence[str],
    date_format: str | None,
    notes: list[str],
) -> tuple[Sequence[Cell], str | None]:
    """One column, and the format in which it is to be read."""
    parts = [list(map(cache(whole), column)) for column in columns]
    units = _units(names)
    for part in parts:
        if part and YEAR.fullmatch(part[0]) and not all(part):
            _fill_years(part, [other for other in parts if other is not part], notes)
            break
    if date_format and "%" in date_format:
        return _side_by_side(parts), date_format
    clock = [parts[units.index(unit)] for unit in _CLOCK_UNITS if unit in units]
    if "hour" in units and len(clock) < len(parts):
        parts = [part for part, unit in zip(parts, units, strict=True) if unit not in _CLOCK_UNITS]
        units = [unit for unit in units if unit not in _CLOCK_UNITS]
        parts, units = [*parts, list(map(_clock, *clock))], [*units, "clock"]
    if {"year", "month", "day"} <= set(units):
        order = [units.index(unit) for unit in ("year", "month", "day")]
        order += [at for at in range(len(parts)) if at not in order]
        return _side_by_side([parts[at] for at in order]), "year-first"
    parts = [
        [_ROMAN.get(text, text) for text in part] if unit == "quarter" else part
        for part, unit in zip(parts, units, strict=True)
    ]
    for part in parts:
        if seasons := [text for text in part[:SAMPLE] if season_start(text) and "week" in units]:
            raise CellError(
                part.index(seasons[0]),
                f"{seasons[0]!r} is a season, and a week needs its calendar year: add that column",
            )
    joined = _side_by_side(parts)
    return joined, date_format or _format(names, units, joined[:SAMPLE])


def whole(cell: Cell) -> str:
    """Programs write the year 2020 as 2020.0 or 2.02e+03."""
    text = text_of(cell)
    is_whole = re.fullmatch(r"\d{1,4}\.0+|\d\.\d+[eE]\+0+[0-3]", text) and float(text).is_integer()
    return str(int(float(text))) if is_whole else text


def _units(names: Sequence[str]) -> list[str | None]:
    units = list(map(unit_named, names))
    # As in "YY MM DD hh mm".
    return [
        "minute" if unit == "month" and {"month", "hour"} <= set(units[:at]) else unit
        for at, unit in enumerate(units)
    ]


def _side_by_side(parts: Sequence[Sequence[str]]) -> list[str]:
    return [" ".join(texts).strip() for texts in zip(*parts, strict=True)]


def _clock(hour: str, *rest: str) -> str:
    if not hour.isdigit():
        return ":".join([hour, *rest])
    return ":".join([hour, *(text.zfill(2) for text in rest or ["0"])])


def with_years(cells: Sequence[Cell], notes: list[str]) -> Sequence[Cell]:
    """One column, in which "Q2" below "2020 Q1" becomes "2020 Q2"."""
    if not any(map(part_of_year, sample_of(cells))):
        return cells
    years, periods = [], []
    for text in map(text_of, cells):
        year, _, period = text.partition(" ")
        is_pair = YEAR.fullmatch(year) and part_of_year(period.strip())
        years.append(year if is_pair else "" if part_of_year(text) else text)
        periods.append(period if is_pair else text if part_of_year(text) else "")
    _fill_years(years, [periods], notes)
    return _side_by_side([years, periods])


def _fill_years(years: list[str], others: Sequence[Sequence[str]], notes: list[str]) -> None:
    """Printed tables give the year only beside its first month."""
    filled = False
    for at in range(1, len(years)):
        if not years[at] and YEAR.fullmatch(years[at - 1]) and all(part[at] for part in others):
            years[at], filled = years[at - 1], True
    if filled:
        notes.append("Where the year is left blank, it was taken to be the one before.")


def _format(names: Sequence[str], units: Sequence[str | None], sample: Sequence[str]) -> str | None:
    counted = [unit for unit in units if unit in _SECOND_COLUMN]
    if len(units) == 2 and len(counted) == 1:
        has_day = any(len(re.findall(r"\d+", text)) > 2 for text in sample)
        return None if has_day else _SECOND_COLUMN[counted[0]]
    if len(units) == 2 and any(re.fullmatch(r"\d+ \d+", text) for text in sample):
        unclear, pattern = (names[0], "%j %Y") if units[1] == "year" else (names[1], "%Y %j")
        raise CellError(
            0,
            f"what {unclear!r} counts is unclear: set date_format = "
            f"'year-quarter', 'year-month', 'year-week' or {pattern!r} (days of the year)",
        )
    if set(counted) - {"month"}:
        raise CellError(
            0, f"{listing(names)} do not make a date: name a year and one of the others in time"
        )
    if counted and len(units) == 3 and any(re.search(r" \d{4}$", text) for text in sample):
        return "month-first" if units[0] == "month" else "day-first"
    return None
