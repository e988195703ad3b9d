"""Weeks, months, quarters, years and seasons. The first three are dated by their last day."""

from __future__ import annotations

import calendar
import re
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from functools import partial
from itertools import pairwise

from objectives.reading.cells.names import TOTAL, names_mmwr, unit_named
from objectives.reading.cells.spelling import Written, read_date
from objectives.reading.request import WEEKS
from objectives.reading.times.dates import DateError, Days, best_readings, check_alike

FORMATS = {"year": "year", "year-quarter": "quarter", "year-month": "month", "year-week": "week"}
YEAR = re.compile(r"(?:1[5-9]|2[01])\d\d")
_SEASON = re.compile(r"(\d{4}) ?[/-] ?(\d\d|\d{4})")
# Week 99 is Eurostat's "week unknown", and month 13 the American mean of the year.
_NO_PERIOD = re.compile(rf"\d{{4}}\W*(?:W?99|M13|W?unk\w*|n/?a|{TOTAL.pattern})", re.IGNORECASE)


def season_start(text: str) -> int | None:
    """2016 for 2016/17."""
    parts = _SEASON.fullmatch(text)
    if parts is None or not str(int(parts[1]) + 1).endswith(parts[2]):
        return None
    return int(parts[1])


def are_seasons(texts: Collection[str], name: str) -> bool:
    """2011/12 may be a December, but not if it stands beside 2012/13."""
    unit = unit_named(name)
    seasons = [text for text in texts if season_start(text)]
    is_clear = len(seasons) > 1 or unit in ("season", "year") or not any(map(read_date, seasons))
    is_most = 2 * len(seasons) > sum(text[:1].isdigit() for text in texts)
    return is_most and is_clear and unit not in ("week", "month")


def sort_out(
    texts: Collection[str], name: str, date_format: str | None, weeks: str | None
) -> tuple[str, dict[str, Written], set[str]]:
    """The period that is read, the texts of that period, and those of another or of none."""
    undated = set(filter(_NO_PERIOD.fullmatch, texts))
    written = {text: parts for text in texts if text not in undated and (parts := read_date(text))}
    if written:
        check_alike(written)
    asked = FORMATS.get(date_format or "")
    periods = {text: "year" for text in texts if YEAR.fullmatch(text)}
    periods |= {text: period for text, parts in written.items() if (period := _stated(parts))}
    if unstated := {text: parts for text, parts in written.items() if text not in periods}:
        period = asked if asked and asked != "year" else _implied(unstated, name, weeks)
        periods |= dict.fromkeys(unstated, period)
    present = {periods[text]: text for text in reversed(list(texts)) if text in periods}
    if asked is None and len(present) > 1:
        first, other, *_ = sorted(present.values(), key=list(texts).index)
        formats = " or ".join(repr(key) for key, period in FORMATS.items() if period in present)
        raise DateError(
            other,
            f"is a {periods[other]}, but {first!r} is a {periods[first]}: "
            f"set date_format = {formats} to read those rows alone",
        )
    chosen = asked or next(iter(present), "year")
    if present and chosen not in present:
        period, text = next(iter(present.items()))
        raise DateError(text, f"is a {period}, not a {chosen}: leave out date_format")
    others = {text for text, period in periods.items() if period != chosen}
    return chosen, {t: parts for t, parts in written.items() if t not in others}, undated | others


def _stated(parts: Written) -> str | None:
    if len(parts.numbers) == 3:
        return "week" if parts.period == "week" else "day"
    return parts.period or (None if parts.month_at is None else "month")


def _implied(written: Mapping[str, Written], name: str, weeks: str | None) -> str:
    """What the 3 of 2020-03 counts."""
    if (unit := unit_named(name)) in ("week", "month", "quarter"):
        return str(unit)
    if weeks or names_mmwr(name) or any(_year_and_number(p)[1] > 12 for p in written.values()):
        return "week"
    if (text := next(iter(written))).isdigit():
        raise DateError(text, "is unclear: set date_format = 'year-month', 'year-week' or 'number'")
    return "month"


def last_days(
    written: Mapping[str, Written], period: str, name: str, weeks: str | None, notes: list[str]
) -> Days:
    """The last day of each week, month or quarter."""
    if period == "week":
        return _weeks(written, weeks or ("mmwr" if names_mmwr(name) else None), notes)
    notes.append(f"Each {period} is dated by its last day.")
    reader = partial(_month_end, months=3 if period == "quarter" else 1)
    return best_readings({f"a {period}": reader}, written, "mend it")[f"a {period}"]


def month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def _month_end(parts: Written, months: int) -> date:
    year, number = _year_and_number(parts)
    return month_end(year, months * number)


def _year_and_number(parts: Written) -> tuple[int, int]:
    first, second = parts.numbers[:2]
    return (first, second) if parts.year_at == 0 else (second, first)


def _weeks(written: Mapping[str, Written], weeks: str | None, notes: list[str]) -> Days:
    known = {"iso": _iso_week_end, "mmwr": _mmwr_week_end}
    readers = {f"{name.upper()} weeks": known[name] for name in WEEKS}
    readings = best_readings(readers, written, "mend it")
    if weeks:
        name, other = f"{weeks.upper()} weeks", next(each for each in WEEKS if each != weeks)
        readings = best_readings({name: readers[name]}, written, f"set weeks = {other!r}")
    # The wrong calendar opens a gap at the end of a year that it gives 53 weeks.
    name = min(readings, key=lambda name: _gaps(readings[name]))
    hint = "; weeks = 'mmwr' takes the CDC's" if not weeks and name == "ISO weeks" else ""
    notes.append(f"The times were read as {name}, each dated by its last day{hint}.")
    return readings[name]


def _gaps(days: Days) -> int:
    return sum((later - day).days > 7 for day, later in pairwise(sorted(days.values())))


def _iso_week_end(parts: Written) -> date:
    if parts.year_at is None:
        raise ValueError
    weekday = parts.numbers[2] if len(parts.numbers) == 3 else 7
    return date.fromisocalendar(*_year_and_number(parts), weekday)


def _mmwr_week_end(parts: Written) -> date:
    """Weeks run from Sunday, and belong to the year that holds their Wednesday."""
    year, week = _year_and_number(parts)
    new_year = date(year, 1, 1)
    wednesday = new_year + timedelta((calendar.WEDNESDAY - new_year.weekday()) % 7, weeks=week - 1)
    if wednesday.year != year or len(parts.numbers) == 3:
        raise ValueError
    return wednesday + timedelta(3)
