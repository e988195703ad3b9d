"""What kind of time a cell holds, and the labels and footnotes that are written around times."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from objectives.reading.cells.names import CACHED, names_time, unit_named
from objectives.reading.cells.numbers import all_text, is_number
from objectives.reading.cells.spelling import MONTHS, read_date, split_clock
from objectives.reading.grid import Cell, text_of
from objectives.reading.times.durations import is_duration
from objectives.reading.times.patterns import Pattern
from objectives.reading.times.periods import YEAR, season_start

Kind = Literal["number", "day", "period", "duration"]
SAMPLE = 200

_PACKED_DAY = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?")
_PACKED_PERIOD = re.compile(r"(1[89]|20)\d\d(0[1-9]|[1-4]\d|5[0-3])")
_FOOTNOTE = re.compile(
    r"(?:\s*(?:[*†‡§]+|[⁰¹²³⁴-⁹]+[)⁾]?|\[[^][]*\]|\([^()]*\)|(?<=\s)\d\))|(?<=\d) ?[pre])+$"
)
_FOOTNOTE_SIGNS = (*"*†‡§⁰¹²³⁴⁵⁶⁷⁸⁹])", "p\n", "r\n", "e\n")
_LABELLED = re.compile(r"([^\d#]*?)((?:(?<![^ =])-)?\d(?:.*\d)?)(\D*)")


@lru_cache(CACHED)
def kind_of(text: str, pattern: str | None = None) -> Kind | None:
    """The kind of a time that has nothing written around it, or None."""
    if pattern:
        reader = Pattern(pattern)
        if reader.is_clock and is_duration(text):
            return "duration"
        return "day" if reader.fits(text) else None
    if is_number(text):
        return "number"
    if len(text) > 80 or not re.search(r"\d", text):
        return None
    if is_duration(text):
        return "duration"
    if parts := read_date(split_clock(text)[0]):
        return "day" if len(parts.numbers) == 3 and parts.period != "week" else "period"
    return "period" if season_start(text) else None


@lru_cache(CACHED)
def bare_time(cell: Cell, pattern: str | None = None) -> str | None:
    """The time in "2020*", "Day 3" or "2019 [YR2019]", or None if the cell holds none."""
    text = _without_footnote(text_of(cell), pattern)
    if kind_of(text, pattern):
        return text
    labelled = None if pattern else _split_label(text)
    return labelled[1] if labelled else None


def sample_of(cells: Sequence[Cell]) -> list[str]:
    return [text_of(cell) for cell in cells[:: max(1, len(cells) // SAMPLE)]]


def kinds_in(sample: Sequence[str]) -> Counter[Kind]:
    """How many of each kind there are, with 20200321 as a day and 202003 as a period."""
    kinds = Counter(kind for text in sample if (kind := kind_of(text)))
    packings: dict[Kind, re.Pattern[str]] = {"day": _PACKED_DAY, "period": _PACKED_PERIOD}
    for kind, packing in packings.items():
        # A count can pass through 200001 on its way, so packed dates must be the rule.
        packed = sum(bool(packing.fullmatch(text)) for text in sample)
        unknown = sum(bool(re.fullmatch(r"20\d\d99", text)) for text in sample)
        if packed and packed + unknown > 0.9 * kinds["number"]:
            kinds[kind] += kinds.pop("number")
    return kinds


def undecorated(
    cells: Sequence[Cell], pattern: str | None, notes: list[str]
) -> tuple[Sequence[Cell], str]:
    """The cells without their footnotes and without a label that most share; and that label."""
    text = all_text(cells) + "\n"
    if any(sign in text for sign in _FOOTNOTE_SIGNS):
        texts = map(text_of, dict.fromkeys(cells))
        bare = {t: without for t in texts if (without := _without_footnote(t, pattern)) != t}
        if bare:
            cells = [bare.get(text_of(cell), cell) for cell in cells]
            first = next(iter(bare))
            rest = f", and {len(bare) - 1} more like it" * (len(bare) > 1)
            notes.append(f"Read the time {first!r} as {bare[first]!r}{rest}.")
    sample = [text for text in sample_of(cells) if re.search(r"\d", text)]
    splits = (
        [] if pattern else [split for t in sample if not kind_of(t) and (split := _split_label(t))]
    )
    # Y2019F holds the flags of Y2019, and is no rival to it.
    flags = sum(bool(after) and (before, time, "") in splits for before, time, after in splits)
    labels = Counter((before, after) for before, _, after in splits)
    if not labels or 2 * max(labels.values()) <= len(sample) - flags:
        return cells, ""
    (before, after), _ = labels.most_common(1)[0]
    notes.append(f"Read the times without {(before + after).strip()!r}.")
    times = {
        cell: split[1]
        for cell in dict.fromkeys(cells)
        if (split := _split_label(text_of(cell))) and split[::2] == (before, after)
    }
    return [times.get(cell, cell) for cell in cells], f"{before} {after}".strip()


def _without_footnote(text: str, pattern: str | None) -> str:
    bare = _FOOTNOTE.sub("", text) if len(text) <= 80 else text
    if bare == text or kind_of(text, pattern):
        return text
    return bare if kind_of(bare, pattern) or (not pattern and _split_label(bare)) else text


def _split_label(text: str) -> tuple[str, str, str] | None:
    """What stands before a time, the time, and what stands after it."""
    parts = _LABELLED.fullmatch(text) if len(text) <= 80 else None
    if parts is None or not (kind := kind_of(parts[2])):
        return None
    before, time, after = parts.groups()
    # "A1" is a well and not a time, but "Day 1" is one, and so is R's "X1".
    says_time = names_time(before) or unit_named(before) or before == "X"
    if kind != "number" or YEAR.fullmatch(time) or (says_time and not after):
        return (before, time, after) if _may_be_label(before + " " + after) else None
    return None


def _may_be_label(text: str) -> bool:
    """A month's name is part of the time, and a clock's "pm" is too."""
    words = re.findall(r"[^\W\d_]{2,}", text.casefold())
    return not any(word in ("am", "pm") or word in MONTHS for word in words)
