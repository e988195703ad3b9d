"""Decides, over a whole column, which calendar days its written dates stand for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from itertools import pairwise
from typing import TypeVar

from objectives.reading.cells.spelling import Written

# Where the year, the month and the day stand.
ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
FIRST_SHORT_YEAR = 1969
"""Years of two digits fall in the century that starts here, as in POSIX."""
LONGEST_PAUSE = 10
"""Years; rows that are this far apart across the century's start are not taken for neighbours."""

Days = dict[str, date]
Day = TypeVar("Day", bound=date)


class DateError(Exception):
    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"{text!r} {problem}")
        self.text = text


def best_readings(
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


def check_alike(written: Mapping[str, Written]) -> None:
    """Refuse days among months or weeks."""
    first = next(iter(written))
    for text, parts in written.items():
        if len(parts.numbers) != len(written[first].numbers):
            raise DateError(text, f"is not written like {first!r}: write all dates alike")


def read_days(written: Mapping[str, Written], order: str | None, notes: list[str]) -> Days:
    """The day of each text, in the `order` given or else in the only one that fits them all."""
    orders = list(ORDERS) if order is None else [order]
    readers = {name: partial(_day, order=name, insist=order is None) for name in orders}
    advice = "mend it" if order is None else "mend it, or leave out date_format"
    readings = best_readings(readers, written, advice)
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
        if all(parts.year_at is None for parts in written.values()):
            days = in_one_stretch(days)
        notes.append(f"{short!r} was read as {days[short]}.")
    return days


def in_one_stretch(days: Mapping[str, Day]) -> dict[str, Day]:
    """Years such as 65 to 72 run across the start of the usual century, which would split them."""
    years = sorted({day.year for day in days.values()})
    before, after = max(pairwise(years), key=lambda pair: pair[1] - pair[0], default=(0, 0))
    if after <= 2000 or years[0] + 100 - years[-1] >= min(after - before, LONGEST_PAUSE):
        return dict(days)
    return {
        text: day.replace(year=day.year - 100) if day.year >= after else day
        for text, day in days.items()
    }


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
