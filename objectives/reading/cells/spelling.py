"""The parts of one written date or clock time."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from objectives.reading.cells.names import CACHED

# English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche"
)
# R puts an X before a column's name that starts with a digit.
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "at", "x", *"年月日"}
_FILLERS |= {unicodedata.normalize("NFKD", word) for word in "년월일"}
_FILLERS |= {day[:length] for day in _WEEKDAYS.split() for length in range(2, len(day) + 1)}
_PERIODS = dict.fromkeys(("w", "wk", "kw", "week", "ew", "woche", "semaine", "semana"), "week")
_QUARTER = ("q", "qtr", "quarter", "quartal", "t", "trimestre", "k", "kvartal")
_PERIODS |= dict.fromkeys(_QUARTER, "quarter")
_PERIODS |= {"m": "month"}
# A raised digit is a footnote, and no part of the number before it.
_DATE_SIGNS = re.compile(r"(?:[^\W⁰¹²³⁴-⁹]|[ ,./()\-])+")
_PACKED_TIMESTAMP = re.compile(r"(\d{8})T?(\d\d)(\d\d)?(\d\d)?")
_CLOCK_START = re.compile(r"(?:(?<=\d)T|[ _]+)(?=\d\d?:\d\d)")
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


class Written(NamedTuple):
    """The numbers of a date as they stand, before their order is known."""

    numbers: tuple[int, ...]
    year_at: int | None
    """Which of them has four digits."""
    month_at: int | None
    """Which of them was a month's name."""
    period: str | None
    """Whether a letter says that it is a week, a month or a quarter."""


def split_clock(text: str) -> tuple[str, str]:
    """The date, and the clock time if there is one."""
    if ":" not in text:
        packed = _PACKED_TIMESTAMP.fullmatch(text)
        return (packed[1], ":".join(packed.groups("00")[1:])) if packed else (text, "")
    date, *clock = _CLOCK_START.split(text, maxsplit=1)
    return date, "".join(clock)


def read_clock(text: str) -> tuple[int, int | None] | None:
    """Microseconds since midnight, and minutes ahead of UTC if a zone is given."""
    if not text:
        return 0, None
    parts = _CLOCK.fullmatch(text)
    if parts is None:
        return None
    hour, minute, second, half, utc, zone_hours, zone_minutes = parts.groups()
    if int(hour) > (12 if half else 24):
        return None
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    seconds = hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))
    offset = 0 if utc else None
    if zone_hours:
        offset = int(zone_hours) * 60 + int(zone_hours[0] + (zone_minutes or "0"))
    return round(seconds * 1e6), offset


def read_date(text: str) -> Written | None:
    """None if `text` is no date in any order."""
    if len(text) > 50 or not _DATE_SIGNS.fullmatch(text) or text.count(")") > text.count("("):
        return None
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    elif re.fullmatch(r"\d{6}", text):
        text = f"{text[:4]}-{text[4:]}"
    numbers: list[int] = []
    year_at = month_at = period = None
    for token in re.findall(r"\d+|[^\W\d_]+", _without_accents(text)):
        if token.isdecimal() and len(token) == 4 and year_at is None:
            year_at = len(numbers)
            numbers.append(int(token))
        elif token.isdecimal() and len(token) <= 2:
            numbers.append(int(token))
        elif token in MONTHS and month_at is None:
            month_at = len(numbers)
            numbers.append(MONTHS[token])
        elif token in _PERIODS:
            period = _PERIODS[token]
        elif token not in _FILLERS:
            return None
    if len(numbers) == 3 or (len(numbers) == 2 and year_at is not None):
        return Written(tuple(numbers), year_at, month_at, period)
    return None


@lru_cache(CACHED)
def part_of_year(text: str) -> int | None:
    """The number of a month or a quarter that is named without its year: 3 for "Mar" or "Q3"."""
    if quarter := re.fullmatch(r"(?:q|qtr|quarter) ?([1-4])", text, re.IGNORECASE):
        return int(quarter[1])
    return MONTHS.get(_without_accents(text).removesuffix("."))


def _without_accents(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
