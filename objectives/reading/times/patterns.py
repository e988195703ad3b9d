"""Times that are read by a strptime pattern."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence

from objectives.reading.times.dates import in_one_stretch
from objectives.reading.times.periods import month_end

COMMON = (
    *("%b-%y", "%b %y", "%y-%b", "%m/%y", "%d.%m", "%d.%m.", "%d/%m", "%m/%d", "%m-%d", "%d-%b"),
    *("%d %b", "%b %d", "%b-%d", "%b", "%B", "%Y-%j", "%I:%M:%S %p"),
)
"""Spellings that are not read unasked, because they lack a year or have two meanings."""
PLAIN_YEAR, LEAP_YEAR = 1900, 1904
"""Dates without a year get the first, as from strptime, unless there is a 29 February."""
_LAST_WEEKDAY = {"V": ("%u", "7"), "W": ("%w", "0"), "U": ("%w", "6")}


class Pattern:
    """A pattern, and what is supplied for the parts of a date that it lacks."""

    def __init__(self, pattern: str) -> None:
        self._pattern, self._fields = pattern, set(re.findall("%(.)", pattern))
        has_day, has_month = self._has("djcx"), self._has("bBm")
        week = next(filter(self._has, _LAST_WEEKDAY), None)
        self.has_year = self._has("YyGcx")
        self.is_clock = not (self.has_year or has_day or has_month or week)
        self._is_month = has_month and not has_day and not week
        self._weekday = _LAST_WEEKDAY[week] if week and not self._has("djaAuw") else None

    def read(self, texts: Collection[str], notes: list[str]) -> dict[str, str]:
        """The ISO form of each text that fits."""
        year = PLAIN_YEAR
        if not self.has_year:
            if any(self.fits(text) and not self._parse(text, year) for text in texts):
                year = LEAP_YEAR
            lack = "day" if self.is_clock else "year"
            notes.append(
                f"The pattern {self._pattern!r} has no {lack}, so the times are in {year}."
            )
        times = {text: time for text in texts if (time := self._parse(text, year))}
        if self._has("y") and times:
            times = in_one_stretch(times)
        if self._is_month or self._weekday:
            notes.append(f"Each {'month' if self._is_month else 'week'} is dated by its last day.")
        return {
            text: (month_end(time.year, time.month) if self._is_month else time).isoformat()
            for text, time in times.items()
        }

    def fits(self, text: str) -> bool:
        return self._parse(text, LEAP_YEAR) is not None

    def _has(self, fields: str) -> bool:
        return not self._fields.isdisjoint(fields)

    def _parse(self, text: str, year: int) -> datetime.datetime | None:
        pattern = self._pattern
        if self._weekday:
            pattern, text = f"{pattern}|{self._weekday[0]}", f"{text}|{self._weekday[1]}"
        if not self.has_year:
            pattern, text = f"{pattern}|%Y", f"{text}|{year}"
        try:
            return datetime.datetime.strptime(text, pattern)
        except (ValueError, re.error):
            return None


def patterns_that_fit(texts: Sequence[str]) -> list[str]:
    """The common patterns that read most of `texts`."""
    return [each for each in COMMON if 2 * sum(map(Pattern(each).fits, texts)) > len(texts)]
