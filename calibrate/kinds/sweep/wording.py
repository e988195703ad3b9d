"""A sweep's result in words and tables, the same on the terminal and in the report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from calibrate.core.wording import spell
from calibrate.kinds.sweep.groups import SALTELLI
from calibrate.kinds.sweep.indices import Indices, Share
from calibrate.kinds.sweep.moments import MOMENTS
from calibrate.kinds.sweep.survey import MOST_FAILURES, Survey

if TYPE_CHECKING:
    from calibrate.kinds.sweep.result import SweepResult

Table = tuple[list[str], list[list[str]]]

UNFINISHED = (
    "This sweep has not finished, so its points may cover only part of the ranges. "
    "Run the same command again to resume."
)
_MOST_NAMED = 4


def cautions(state: Survey, finished: bool, moving: Sequence[str]) -> list[str]:
    """The warnings of a sweep. `moving` are the moments that have not met a tolerance."""
    n_points, outputs = state.steps[-1]
    found = [] if finished else [UNFINISHED]
    if finished and moving:
        found.append(f"The sweep has not settled ({_some(moving)}): raise points or the tolerance.")
    if state.n_failures:
        sampled = state.n_failures > MOST_FAILURES
        found.append(
            f"{state.n_failures:,} of the simulations failed and are left out, so the figures hold "
            "only where the model works: mend it, or narrow the ranges."
            + f" The failures that are shown are a sample of {MOST_FAILURES:,}."
            * sampled
        )
    most = max((each.count for each in outputs.values()), default=0)
    usual = most if state.n_failures else n_points
    lacking = [
        f"{name} at {n_points - m.count:,}" for name, m in outputs.items() if m.count < usual
    ]
    if finished and lacking:
        found.append(
            f"Some outputs are missing or not finite at some of the {n_points:,} points "
            f"({_some(lacking)}), and their figures leave those out."
        )
    if finished and state.design.groups[0].kind == SALTELLI and (state.n_failures or lacking):
        found.append(
            "The indices use only rows of the design that have all their values, and so may be "
            "biased or absent: narrow the ranges to where the model gives a value."
        )
    return found


def count_sentence(result: SweepResult) -> str:
    """How much was run, and whether it was enough."""
    sentence = f"{result.n_points:,} points"
    if result.n_simulations != result.n_points:
        sentence += f", {result.n_simulations:,} simulations"
    if result.design.cheap:
        sentence += f", from {result.notes['calls']:,} runs of the dear stage"
    return sentence + (". The moments have settled." if result.settled else ".")


def moments_table(result: SweepResult) -> Table:
    """A row for each output."""
    units = result.notes["about"]["units"]
    rows = []
    for name, each in result.outputs.items():
        shape = (round(each.skewness, 4) + 0.0, each.kurtosis)  # no -3e-16, and no -0
        figures = (each.mean, each.std, *shape, each.min, each.max)
        rows.append([name, *map(_number, figures), units.get(name, "")])
    width = None if any(row[-1] for row in rows) else -1
    return ["output", *MOMENTS, "min", "max", "unit"][:width], [row[:width] for row in rows]


def indices_table(output: str, indices: Indices) -> Table:
    """A row for each parameter, and one for the seed."""
    rows = [
        [name, *_percent(first), *_percent(indices.total[name])]
        for name, first in indices.first_order.items()
    ]
    header = [f"variance of {output}", "first order", "95% interval", "total", "95% interval"]
    return header, [*rows, ["seed noise", "", "", *_percent(indices.noise)]]


def _percent(share: Share) -> tuple[str, str]:
    return f"{share.value:z.1%}", f"{share.low:z.1%} to {share.high:z.1%}"


def _number(value: float) -> str:
    return "" if math.isnan(value) else spell(value, 5 if 1e4 <= abs(value) < 1e5 else 4)


def _some(things: Sequence[str]) -> str:
    rest = len(things) - _MOST_NAMED
    return ", ".join(things[:_MOST_NAMED]) + f" and {rest} more" * (rest > 0)
