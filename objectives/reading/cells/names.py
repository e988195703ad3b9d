"""The names of columns and rows: when two are the same, and what they say about time."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from objectives.reading.grid import Cell, text_of

CACHED = 2**14
"""How many cells are remembered by the tests that every candidate layout repeats."""

TOTAL = re.compile(
    r"(?:grand |sub-?)?(?:totals?|totale|totaal|totalt|sum|summe|summa|somme|suma|gesamt|insgesamt"
    r"|all|overall|annual|mean|average|avg|median|mittelwert|moyenne|std|stdev|sd|合計|総数|合计)",
    re.IGNORECASE,
)
"""What a row is called that sums up the others."""

_FOOTNOTE = re.compile(
    r"(?:\s*(?:[*†‡§]+|[⁰¹²³⁴-⁹]+[)⁾]?|\[(?:note )?\w\d?\]|\((?:note )?\d\)|(?<=\s)\d\)))+$",
    re.IGNORECASE,
)
_WORD = re.compile(r"[A-Z]?[a-z]{2,}(?![^\W\dA-Z_])|[A-Z]{2,}(?=[A-Z][a-z]{2})|[^\W\d_]+")
_BEFORE = "(?:year|yr|yyyy|epi|iso|mmwr|cdc|cal|calendar|report|melde|kalender|berichts)*"
_AFTER = "(?:no|nr|num|number|nummer)?"
# Whole words only, so that "weekday" and "weekly" say nothing. The shortest period comes first.
_UNITS = {
    "second": "seconds?|secs?|sekunden?",
    "minute": "minutes?|mins?|minuten",
    "hour": "hours?|hrs?|hh|stunden?|heures?|h?oras?|時",
    "day": "days?|dd|tage?|jours?|d[ií]as?|giorno|dag|日",
    "week": "weeks?|weekofyear|woy|wks?|ww|kw|wochen?|semaines?|semanas?|settimana|vecka|u[kg]e"
    "|viikko|週|周",
    "month": "months?|mon|mo|mm|mth|monate?|mois|m[eê]s|mese|maand|m[åa]nad|måned|月",
    "quarter": "quarters?|qtr|qq|quartal|trimestre|kvartal|kwartaal|四半期",
    "year": "years?|yr|yyyy|yy|jahre?|ann[ée]e|a[ñn]o|anno|jaar|år|vuosi|年",
    "season": "seasons?|saison|temporada|stagione",
}
_UNIT_WORDS = {
    unit: re.compile(f"{_BEFORE}(?:{words}){_AFTER}").fullmatch for unit, words in _UNITS.items()
}
_LETTERS = {"y": "year", "q": "quarter", "m": "month", "w": "week", "d": "day", "h": "hour"}
_DATE_WORD = re.compile(r"\w*(?<!up)(?:date|datum)|dates|dat[ao]|fecha|\w*(?:日付|日期|年月日)")
_TIME_WORD = re.compile(r"t|times?|timestamp|timepoint|datetime|period|elapsed|zeit|temps|tiempo")


def folded(cell: Cell) -> str:
    """What is left of a cell when case and the width of spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().split())


@lru_cache(CACHED)
def name_key(cell: Cell) -> str:
    """What is left of a name when case, spacing and a leading # do not count."""
    return re.sub(r"^#+|[\s_]|(?<=[^\W\d])[-.](?=[^\W\d])", "", folded(cell))


@lru_cache(CACHED)
def bare_key(cell: Cell) -> str:
    """The same, less footnotes, as in "Deaths [note 2]" or "Cases*"."""
    return name_key(_FOOTNOTE.sub("", text_of(cell)))


def positions(name: str, cells: Sequence[Cell]) -> list[int]:
    """Where `name` stands among `cells`. A closer match hides looser ones."""
    for key in (text_of, name_key, bare_key):
        wanted = text_of(name) if key is text_of else name_key(name)
        if found := [at for at, cell in enumerate(cells) if key(cell) == wanted]:
            return found
    return []


def holds(cells: Sequence[Cell], name: str) -> bool:
    """Whether `name` is among `cells`."""
    key = name_key(name)
    return key in map(name_key, cells) or key in map(bare_key, cells)


def near_twins(labels: Iterable[Cell]) -> Iterator[tuple[str, str]]:
    """Pairs of labels that differ only in accents or punctuation, which may be slips."""
    first: dict[str, str] = {}
    for text in dict.fromkeys(map(text_of, labels)):
        letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
        twin = first.setdefault(letters, text)
        if folded(twin) != folded(text) and letters and not letters.isdigit():
            yield twin, text


def words(name: str) -> list[str]:
    """The words of "MMWR_week" or "YearWeek", in lower case."""
    return [word.casefold() for word in _WORD.findall(unicodedata.normalize("NFC", name))]


@lru_cache(CACHED)
def unit_named(name: str) -> str | None:
    """The period that a column counts, going by its name: "week" for "year_week"."""
    own = words(name)
    units = [unit for unit, fits in _UNIT_WORDS.items() if any(map(fits, own))]
    if {"doy", "yday", "jday", "julian", "dayofyear"} & set(own) or units == ["day", "year"]:
        return "day of year"
    if {"weekday", "dow", "wday", "dayofweek"} & set(own) or units == ["day", "week"]:
        return "day of week"
    return units[0] if units else _LETTERS.get(name.strip().casefold())


def names_mmwr(name: str) -> bool:
    """Whether a name says that weeks are the CDC's. "Epiweek" does not: WHO Europe's are ISO."""
    return any(word.startswith(("mmwr", "cdc")) for word in words(name))


def names_dates(name: str) -> bool:
    return any(map(_DATE_WORD.fullmatch, words(name)))


def names_time(name: str) -> bool:
    """Whether a name starts as those of times do: "Time [s]", but not "Cases per day"."""
    first = " ".join(words(name)[:1])
    is_unit = len(first) > 1 and unit_named(first) is not None
    return is_unit or bool(_TIME_WORD.fullmatch(first)) or names_dates(first)
