"""Numbers and results in words, the same on the terminal and in the report."""

from __future__ import annotations

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.failures import Failed
from calibrate.core.plain import plain
from calibrate.core.ranges import Choice, Range

Table = tuple[list[str], list[list[str]]]
"""The header and the rows."""


class Summary(NamedTuple):
    """A result in short."""

    tables: Sequence[Table]
    headline: str
    details: Sequence[str] = ()
    """For the terminal. A report says these things in its own place."""


def spell(value: Any, digits: int = 6) -> str:
    """A value, with a float cut to `digits` significant figures."""
    if isinstance(value, np.ndarray):
        return f"[{', '.join(spell(item, digits) for item in value.tolist())}]"
    if not isinstance(value, float):
        return str(value)
    rounded = f"{value:.{digits}g}"
    return f"{float(rounded):.0f}" if "e+" in rounded and abs(value) < 1e9 else rounded


def spell_span(ends: Sequence[float] | None, digits: int = 4) -> str:
    """Such as "1.2 to 3.4", with as many more digits as it takes to tell the ends apart."""
    if not ends:
        return ""
    low, high = ends
    while digits < 12 and low < high and high - low < 10 ** (2 - digits) * max(-low, high):
        digits += 1
    return spell(low, digits) if low == high else f"{spell(low, digits)} to {spell(high, digits)}"


def spell_range(span: Range) -> str:
    """A range's ends, or its choices."""
    if isinstance(span, Choice):
        return ", ".join(map(str, span.choices))
    return spell_span((span.low, span.high))


def as_table(columns: Mapping[str, Sequence[str]]) -> Table:
    """Columns by title as a table, leaving out those with nothing in them."""
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    return list(filled), [list(row) for row in zip(*filled.values(), strict=True)]


def replay_command(source: Mapping[str, str] | None, failure: Failed) -> str:
    """What runs a failed simulation again: a command for a study file, else a Python call."""
    if source is None:
        params = ", ".join(
            f"{name!r}: {_as_python(each)}" for name, each in failure.arguments().items()
        )
        return f"model({{**fixed, **{{{params}}}}}, {failure.seed})"
    words = ["calibrate", "simulate", source["name"], *["--twin"] * failure.twin]
    for name, value in failure.arguments().items():
        words += ["--set", f"{name}={json.dumps(plain(value), ensure_ascii=False)}"]
    return shlex.join([*words, "--seed", str(failure.seed)])


def _as_python(value: Any) -> str:
    return f"np.array({value.tolist()})" if isinstance(value, np.ndarray) else repr(value)
