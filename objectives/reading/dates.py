"""Decides, over a whole column, which calendar days its written dates stand for."""

from __future__ import annotations

import calendar
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from functools import partial
from itertools import pairwise

from objectives.reading.spelling import Written

# Where the year, the month and the day stand.
ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
PERIODS = ("year-week", "year-month")
WEEKS = ("iso", "mmwr")
FIRST_SHORT_YEAR = 1969
"""Years of two digits fall in the century that starts here, as in POSIX."""

Days = dict[str, date]


class DateError(Exception):
    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"{text!r} {problem}")
        self.text = text


def resolve(
    written: Mapping[str, Written], date_format: str | None, weeks: str | None, notes: list[str]
) -> Days:
    """The day of each text. A week, a month or a quarter is dated by its last day."""
    if not written:
        return {}
    sizes = {len(parts.numbers): text for text, parts in reversed(list(written.items()))}
    if len(sizes) > 1:
        first, other = sorted(sizes.values(), key=list(written).index)
        raise DateError(other, f"is not written like {first!r}: write all dates alike")
    periods = {parts.period for parts in written.values()}
    if "week" in periods or (2 in sizes and date_format == "year-week"):
        return _weeks(written, weeks, notes)
    if 3 in sizes:
        return _days(written, date_format, notes)
    if periods == {None} and date_format != "year-month":
        if max(_year_and_number(parts)[1] for parts in written.values()) > 12:
            return _weeks(written, weeks, notes)
        if (text := sizes[2]).isdigit():
            raise DateError(
                text, "is unclear: set date_format to 'year-month', 'year-week' or 'number'"
            )
    notes.append("Each month or quarter is dated by its last day.")
    return _best({"a month": _month_end}, written, "mend it")["a month"]


def _best(
    readers: Mapping[str, Callable[[Written], date]], written: Mapping[str, Written], cure: str
) -> dict[str, Days]:
    """The readings that fit every date. If none does, the closest shows the faulty date."""
    readings: dict[str, Days] = {name: {} for name in readers}
    for name, reader in readers.items():
        for text, parts in written.items():
            try:
                readings[name][text] = reader(parts)
            except (ValueError, OverflowError):
                continue
    if fitting := {name: days for name, days in readings.items() if len(days) == len(written)}:
        return fitting
    closest = max(readings, key=lambda name: len(readings[name]))
    faulty = next(text for text in written if text not in readings[closest])
    raise DateError(faulty, f"is not a date when read as {closest}: {cure}")


def _days(written: Mapping[str, Written], order: str | None, notes: list[str]) -> Days:
    orders = [order] if order in ORDERS else list(ORDERS)
    readers = {name: partial(_day, order=name, insist=order is None) for name in orders}
    readings = _best(readers, written, "mend it, or set date_format")
    # 22/03/20 could be in 2022, but that is only worth asking if it brings the dates closer.
    if len(readings) > 1 and "year-first" in readings:
        spans = {name: max(days.values()) - min(days.values()) for name, days in readings.items()}
        if spans.pop("year-first") >= min(spans.values()):
            del readings["year-first"]
    (name, days), *others = readings.items()
    for other_name, other_days in others:
        for text in written:
            if days[text] != other_days[text]:
                raise DateError(
                    text,
                    f"may be {days[text]} or {other_days[text]}, and no date in the file settles "
                    f"it: set date_format = {name!r} or {other_name!r}",
                )
    if short := next((text for text, parts in written.items() if parts.year_at is None), None):
        notes.append(f"{short!r} was read as {days[short]}.")
    return days


def _day(parts: Written, order: str, insist: bool) -> date:
    """Unless told to `insist` on one order for all, a date that shows its own order keeps it."""
    if parts.month_at is not None:
        shown = "year-first" if parts.year_at == 0 else "day-first"
        if parts.month_at == 0 or parts.year_at is not None:
            order = "month-first" if parts.month_at == 0 else shown
    elif parts.year_at == 0 and not insist:
        order = "year-first"
    year_at, month_at, day_at = ORDERS[order]
    if parts.year_at not in (None, year_at) or parts.month_at not in (None, month_at):
        raise ValueError
    year = parts.numbers[year_at]
    if parts.year_at is None:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
    return date(year, parts.numbers[month_at], parts.numbers[day_at])


def _year_and_number(parts: Written) -> tuple[int, int]:
    first, second = parts.numbers[:2]
    return (first, second) if parts.year_at == 0 else (second, first)


def _month_end(parts: Written) -> date:
    year, number = _year_and_number(parts)
    month = 3 * number if parts.period == "quarter" else number
    return date(year, month, calendar.monthrange(year, month)[1])


def _weeks(written: Mapping[str, Written], weeks: str | None, notes: list[str]) -> Days:
    known = {"iso": _iso_week_end, "mmwr": _mmwr_week_end}
    readers = {f"{name.upper()} weeks": known[name] for name in ([weeks] if weeks else WEEKS)}
    readings = _best(readers, written, "mend it, or set weeks")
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
