"""A sweep's result in words and tables, the same on the terminal and in the report."""

from __future__ import annotations

import math

from calibrate.core.wording import Summary, Table, spell
from calibrate.kinds.sweep.indices import Indices, Share
from calibrate.kinds.sweep.moments import MOMENTS
from calibrate.kinds.sweep.result import SweepResult


def summarize(result: SweepResult) -> Summary:
    """The indices, the moments and how much was run."""
    indices = [_indices_table(*item) for item in result.indices.items()]
    return Summary([_moments_table(result), *indices], _count_sentence(result))


def _count_sentence(result: SweepResult) -> str:
    """How much was run, and whether it was enough."""
    sentence = f"{result.n_points:,} points"
    if result.n_simulations != result.n_points:
        sentence += f", {result.n_simulations:,} simulations"
    if result.design.cheap:
        sentence += f", from {result.notes['calls']:,} runs of the expensive stage"
    return sentence + (". The moments have settled." if result.settled else ".")


def _moments_table(result: SweepResult) -> Table:
    """A row for each output."""
    units = result.notes["about"]["units"]
    rows = []
    for name, each in result.outputs.items():
        shape = (round(each.skewness, 4) + 0.0, each.kurtosis)  # no -3e-16, and no -0
        figures = (each.mean, each.std, *shape, each.min, each.max)
        rows.append([name, *map(_number, figures), units.get(name, "")])
    width = None if any(row[-1] for row in rows) else -1
    return ["output", *MOMENTS, "min", "max", "unit"][:width], [row[:width] for row in rows]


def _indices_table(output: str, indices: Indices) -> Table:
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
