"""Numbers and results in words, the same on the terminal and in the report."""

from __future__ import annotations

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from calibrate.core.failures import Failed
from calibrate.core.space import Choice

if TYPE_CHECKING:
    from calibrate.kinds.fit.result import Result


def spell(value: Any, digits: int = 6) -> str:
    """A value, with a float cut to `digits` significant figures."""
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


def cost_sentence(result: Result) -> str:
    """The cost, and what it rests on."""
    if not result.finished:
        return f"Best cost so far {spell(result.cost)}, not validated."
    answer = result.notes["answer"]
    if answer["deterministic"]:
        return f"Cost {spell(result.cost)}, exact: the seed has no effect."
    return (
        f"Cost {spell(result.cost, 5)}, 95% interval {spell_span(result.interval)}, "
        f"from {answer['finalists'][0]['runs']:,} fresh seeds."
    )


def parameter_table(result: Result) -> tuple[list[str], list[list[str]]]:
    """The header and rows of the answer. Columns with nothing in them are left out."""
    names, units = result.space.names, result.notes["about"]["units"]
    searched = [
        ", ".join(map(str, span.choices))
        if isinstance(span, Choice)
        else spell_span((span.low, span.high))
        for span in result.space.ranges.values()
    ]
    columns = {
        "parameter": list(names),
        "best": [spell(result.params[name]) for name in names],
        "95% interval": [spell_span(result.param_intervals.get(name)) for name in names],
        "as good": [spell_span(result.tied_ranges.get(name), 3) for name in names],
        "searched": searched,
        "unit": [units.get(name, "") for name in names],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def replay_command(source: Mapping[str, str] | None, failure: Failed) -> str:
    """What runs a failed simulation again: a command for a study file, else a Python call."""
    if source is None:
        return f"model({{**fixed, **{failure.params!r}}}, {failure.seed})"
    words = ["calibrate", "simulate", source["name"], *["--twin"] * failure.twin]
    for name, value in failure.params.items():
        words += ["--set", f"{name}={json.dumps(value, ensure_ascii=False)}"]
    return shlex.join([*words, "--seed", str(failure.seed)])
