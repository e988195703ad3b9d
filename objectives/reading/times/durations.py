"""Elapsed time: 36:00:00, 1 day 2:30:00, 90 min, 1h30m, PT15M."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from objectives.reading.cells.names import unit_named, words
from objectives.reading.cells.numbers import NumberReader
from objectives.reading.grid import Cell, CellError, text_of
from objectives.timeline import SECONDS_IN

LONGEST = 9e12
"""Seconds that fit in 64 bits as microseconds."""
_SPELLINGS = {
    "second": "s sec secs second seconds sek",
    "minute": "min mins minute minutes",
    "hour": "h hr hrs hour hours std hpi hpf",
    "day": "d day days tag tage jour jours dpi dpf",
    "week": "w wk wks week weeks",
    "month": "mo month months",
    "year": "y yr yrs year years",
}
_SECONDS: dict[str, float] = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6} | {
    word: SECONDS_IN[unit] for unit, spellings in _SPELLINGS.items() for word in spellings.split()
}
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?[(\[]?([^\W\d_]+)\.?[)\]]?,? ?")
# .NET writes the days before a point, and SLURM before a dash.
_CLOCK = re.compile(r"(?:(\d+)[-.](?=\d\d:\d\d:))?(\d+):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?")
_ISO = re.compile(r"p(?:([\d.]+)d)?(?:t(?:([\d.]+)h)?(?:([\d.]+)m)?(?:([\d.]+)s)?)?")

Terms = list[tuple[Cell, float | None]]
"""Amounts and the seconds in their units. That of 12:30 is None: it may be hours or minutes."""


def is_duration(text: str) -> bool:
    return _terms(text) is not None


def unit_in(name: str) -> str | None:
    """The unit that a name such as "Time [s]" or "time_min" ends in."""
    *before, last = words(name) or [""]
    units = (unit for unit, spellings in _SPELLINGS.items() if last in spellings.split())
    return next(units, None) if before else None


def read_durations(
    cells: Sequence[Cell], name: str, date_format: str | None, numbers: NumberReader
) -> np.ndarray:
    """The durations, with NaT for each cell that is none."""
    codes: dict[Cell, int] = {}
    code_of = [codes.setdefault(cell, len(codes)) for cell in cells]
    owners, amounts, units = [], [], []
    for cell, code in codes.items():
        text = text_of(cell)
        for amount, unit in [(0.0, 1)] if text == "0" else _terms(text) or ():
            owners.append(code)
            amounts.append(amount)
            units.append(unit or _clock_unit(name, date_format, text, cells, cell))
    try:
        seconds = numbers.read(amounts) * units
    except CellError as error:
        raise CellError(code_of.index(owners[error.index]), str(error)) from None
    totals = np.full(len(codes), np.nan)
    totals[owners] = 0
    np.add.at(totals, owners, seconds)
    totals[np.abs(totals) > LONGEST] = np.nan
    return np.round(totals * 1e6).astype("timedelta64[us]")[code_of]


def _clock_unit(
    name: str, date_format: str | None, text: str, cells: Sequence[Cell], cell: Cell
) -> float:
    """The seconds in the first of two numbers around a colon."""
    said = (date_format or name).casefold().replace("%", "")
    unit = None if date_format else unit_in(name) or unit_named(name)
    if re.search("h:m", said) or unit == "hour":
        return SECONDS_IN["hour"]
    if re.search("m(in)?:s", said) or unit == "minute":
        return SECONDS_IN["minute"]
    if re.search(r"[.,]\d+$", text):  # Only seconds are given a fraction.
        return SECONDS_IN["minute"]
    raise CellError(
        cells.index(cell),
        f"{text!r} may be hours and minutes, or minutes and seconds: "
        "set date_format = 'h:mm' or 'm:ss'",
    )


def _terms(text: str) -> Terms | None:
    text = text.casefold()
    if iso := _ISO.fullmatch(text):
        return [
            (a, u) for a, u in zip(iso.groups(), (86_400, 3600, 60, 1), strict=True) if a
        ] or None
    sign, text = -1 if text.startswith("-") else 1, text.lstrip("+-")
    terms: Terms = []
    while part := _AMOUNT.match(text):
        text = text[part.end() :]
        # A lone m may be months or metres.
        unit = 60 if part[2] == "m" and (terms or text) else _SECONDS.get(part[2])
        if unit is None:
            return None
        terms.append((part[1], sign * unit))
    if not text:
        return terms or None
    # In "-1 days +23:00:00", as Python and pandas write it, the sign is that of the days alone.
    clock = _CLOCK.fullmatch(text.removeprefix("+"))
    if clock is None:
        return None
    sign = 1 if terms else sign
    days, first, second, third, fraction = clock.groups()
    last = float(f"{third or second}.{fraction or 0}")
    if third is None:
        return [*terms, (sign * (int(first) + last / 60), 3600 if terms else None)]
    hours = 24 * int(days or 0) + int(first)
    return [*terms, (sign * (3600 * hours + 60 * int(second) + last), 1)]
