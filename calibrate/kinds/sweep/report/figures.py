"""The plots of a sweep."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from calibrate.core.space import Space
from calibrate.kinds.sweep.indices import Indices
from calibrate.kinds.sweep.moments import MOMENTS, Moments, Step, changes
from calibrate.kinds.sweep.profiles import Effect, Histogram, profiles
from calibrate.kinds.sweep.result import SweepResult
from calibrate.report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    label,
    literal,
    new_figure,
    parameter_axis,
)

MOST_OUTPUTS = 6
_MOST_PARAMETERS = 30
_SMALL = (3.6, 2.7)
_LEAST_CHANGE = 1e-8
"""A logarithmic axis has no place for no change at all."""


def sections(result: SweepResult) -> dict[str, dict[str, Figure]]:
    """The plots by name, for each section of the report."""
    units, space = result.notes["about"]["units"], result.design.space
    known = ((name, moments) for name, moments in result.outputs.items() if moments.count)
    outputs = dict(itertools.islice(known, MOST_OUTPUTS))
    histograms, effects = profiles(result.blocks(), result.design, outputs) if outputs else ({}, {})
    lead = next(iter(outputs), "")
    tolerance = result.notes["request"]["tolerance"] or {}
    return {
        "indices": {
            f"sensitivity of {name}": _indices(name, result.indices[name])
            for name in outputs
            if name in result.indices
        },
        "histograms": {
            f"histogram of {name}": _histogram(histogram, outputs[name], label(name, units))
            for name, histogram in histograms.items()
        },
        "convergence": {
            f"convergence of {name}": _convergence(name, result.convergence, tolerance)
            for name, moments in outputs.items()
            if len(result.convergence) > 1 and moments.std
        },
        "effects": {
            f"{lead} against {name}": _effect(
                effect, space, name, lead, histograms[lead].log, units
            )
            for name, effect in itertools.islice(effects.items(), _MOST_PARAMETERS)
        },
    }


def _histogram(histogram: Histogram, moments: Moments, title: str) -> Figure:
    figure, (axes,) = new_figure()
    counts, edges = histogram.bars()
    axes.stairs(counts, edges, fill=True, color=BLUE)
    axes.axvline(moments.mean, color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel=title, ylabel="points", xscale="log" if histogram.log else "linear")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    return figure


def _convergence(name: str, steps: Sequence[Step], tolerance: Mapping[str, float]) -> Figure:
    figure, (axes,) = new_figure()
    series = [step.outputs.get(name, Moments()) for step in steps]
    moves = [changes(*pair) for pair in itertools.pairwise(series)]
    sizes = [step.n_points for step in steps[1:]]
    for moment, colour, marker in zip(MOMENTS, COLOURS, "osD^", strict=False):
        moved = [max(move[moment], _LEAST_CHANGE) for move in moves]
        axes.loglog(sizes, moved, color=colour, marker=marker, markersize=4, label=moment)
    for limit in set(tolerance.values()):
        axes.axhline(limit, color=GREY, linestyle="--", linewidth=1)
    ticks = sizes[:: -(1 + len(sizes) // 7)]
    axes.set_xticks(ticks, [f"{size:,}" for size in ticks])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="points", ylabel="relative change")
    axes.set_title(literal(name), fontsize=11)
    figure.legend(frameon=False, loc="outside lower center", ncols=len(MOMENTS))
    return figure


def _effect(
    effect: Effect, space: Space, name: str, output: str, log: bool, units: Mapping[str, str]
) -> Figure:
    figure, (axes,) = new_figure(size=_SMALL)
    places, least, mean, most = effect.curves()
    if space.unordered[space.names.index(name)]:
        axes.bar(places, most - least, 0.5, least, color=BLUE, alpha=0.2)
        axes.plot(places, mean, "o", color=BLUE)
    else:
        axes.fill_between(places, least, most, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(places, mean, ".-", color=BLUE)
    parameter_axis(axes, "x", space, name, units)
    axes.set(ylabel=label(output, units), yscale="log" if log else "linear")
    return figure


def _indices(output: str, indices: Indices) -> Figure:
    names = sorted(indices.total, key=lambda name: -indices.total[name].value)[:_MOST_PARAMETERS]
    figure, (axes,) = new_figure(size=(5.6, 1.3 + 0.35 * (len(names) + 1)))
    rows = np.arange(len(names))
    for title, colour, places, shares in (
        ("first order", BLUE, rows - 0.2, [indices.first_order[name] for name in names]),
        ("total", ORANGE, rows + 0.2, [indices.total[name] for name in names]),
        (None, GREY, np.array([len(names)]), [indices.noise]),
    ):
        value, low, high = np.array(shares).T
        axes.barh(places, value, 0.4, color=colour, label=title)
        axes.hlines(places, low, high, color=INK, linewidth=1)
    axes.set_yticks(range(len(names) + 1), [*map(literal, names), "seed noise"])
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel(literal(f"share of the variance of {output}"))
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    return figure
