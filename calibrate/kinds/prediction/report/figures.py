"""A prediction's plots: the data against predicted bands, fan charts, and differences."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from calibrate.kinds.prediction.axes import DURATION, NUMBER, POSITION, Axis
from calibrate.kinds.prediction.limits import Limit
from calibrate.kinds.prediction.overview import Fan
from calibrate.kinds.prediction.result import Prediction
from calibrate.kinds.prediction.scenarios import BASELINE
from calibrate.kinds.prediction.wording import observed_name
from calibrate.report.data_figures import LONG
from calibrate.report.labels import value_label
from calibrate.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    USUAL,
    WIDE,
    label,
    legend_above,
    literal,
    new_plot,
    title_above,
)
from objectives.base import Observed

MOST_PLOTS = 12
"""Outputs in each section. The CSV file has them all."""
OTHERS = (ORANGE, GREEN, PURPLE)
"""The colours of the scenarios in one plot. More bands than these cannot be told apart."""
_LONGEST_LABEL = 24
_LEGEND_WIDTH = 80
"""In letters."""


def sections(result: Prediction) -> dict[str, dict[str, Figure]]:
    """The figures by section and name."""
    fans = result.overview.fans
    data = [fan for fan in fans if fan.observed][:MOST_PLOTS]
    states = [fan for fan in fans if not fan.observed][:MOST_PLOTS]
    curves = [fan for fan in states if fan.axis.kind != NUMBER]
    found: dict[str, dict[str, Figure]] = {"data": {}, "fans": {}, "differences": {}, "numbers": {}}
    for colours, suffix in _groups(result.scenarios):
        for fan in data:
            found["data"][f"{fan.output} as observed{suffix}"] = _observed(result, fan, colours)
        for fan in curves:
            found["fans"][f"{fan.output}{suffix}"] = _state(result, fan, colours)
            if fan.differences:
                name = f"{fan.output} less the baseline{suffix}"
                found["differences"][name] = _difference(result, fan, colours)
    for fan in states:
        if fan.axis.kind == NUMBER:
            found["numbers"][fan.output] = _number(result, fan)
    return found


def _groups(scenarios: tuple[str, ...]) -> Iterator[tuple[dict[str, str], str]]:
    """The colour of each scenario in a plot, and what tells that plot from the output's others."""
    for start in range(1, max(len(scenarios), 2), len(OTHERS)):
        colours = dict(zip(scenarios[start:], OTHERS, strict=False))
        is_one_of_many = len(scenarios) > len(OTHERS) + 1
        yield {BASELINE: BLUE, **colours}, f" in {', '.join(colours)}" * is_one_of_many


def _observed(result: Prediction, fan: Fan, colours: dict[str, str]) -> Figure:
    series = result.reader.data[fan.output]
    fitted, values = series["n_fitted"], np.array(series["values"])
    points = {"data": slice(fitted)} | (
        {"held out": slice(fitted, None)} if values[fitted:].size else {}
    )
    labelled = Observed.from_json(series["for_labels"])
    figure, axes = _plot(
        result, fan, fan.bands, colours, [*points, "limit"], observed_name(result, fan.output)
    )
    times = result.reader.data_times(fan.output)
    known = _coordinates(result, fan.axis._replace(times=np.nan_to_num(times)))
    for name, rows in points.items():
        face, size = INK if name == "data" else "white", 4 if len(times) <= 80 else 2
        shown = np.where(np.isnan(times), np.nan, values)[rows]
        axes.plot(known[rows], shown, "o", color=INK, mfc=face, ms=size, mew=0.8, label=name)
    _draw_limit(result, fan, axes)
    axes.set_ylabel(literal(value_label(labelled, result.notes["about"]["units"])))
    return _with_legend(figure, axes)


def _state(result: Prediction, fan: Fan, colours: dict[str, str]) -> Figure:
    figure, axes = _plot(result, fan, fan.bands, colours, ["limit"], fan.output)
    _draw_limit(result, fan, axes)
    _mark_end_of_data(result, fan.axis, axes)
    axes.set_ylabel(literal(result.notes["about"]["units"].get(fan.output, "")))
    return _with_legend(figure, axes)


def _difference(result: Prediction, fan: Fan, colours: dict[str, str]) -> Figure:
    others = {name: colour for name, colour in colours.items() if name != BASELINE}
    figure, axes = _plot(
        result, fan, fan.differences, others, [], f"{fan.output}, less the baseline"
    )
    axes.axhline(0, color=GREY, lw=1, zorder=0)
    _mark_end_of_data(result, fan.axis, axes)
    axes.set_ylabel(literal(result.notes["about"]["units"].get(fan.output, "")))
    return _with_legend(figure, axes)


def _number(result: Prediction, fan: Fan) -> Figure:
    figure, axes = new_plot((5.6, 0.9 + 0.35 * len(fan.bands)))
    box = axes.get_position()
    axes.set_position((0.3, box.y0, 0.65, box.height))  # room for the scenarios' names
    for row, bands in enumerate(fan.bands.values()):
        low, lower, median, upper, high = _finite(bands)[:, 0]
        colour = OTHERS[(row - 1) % len(OTHERS)] if row else BLUE
        axes.plot([low, high], [row, row], color=colour, lw=1.5)
        axes.plot([lower, upper], [row, row], color=colour, lw=6, solid_capstyle="butt")
        axes.plot(median, row, "o", color=colour, mfc="white", ms=6)
    axes.set_yticks(range(len(fan.bands)), list(map(_short, fan.bands)))
    axes.locator_params(axis="x", nbins=4)
    axes.set_ylim(len(fan.bands) - 0.5, -0.5)
    axes.set_xlabel(label(fan.output, result.notes["about"]["units"]))
    return figure


def _plot(
    result: Prediction,
    fan: Fan,
    bands: dict[str, np.ndarray],
    colours: dict[str, str],
    more: list[str],
    title: str,
) -> tuple[Figure, Axes]:
    """Each scenario's median, and its 50% and 95% bands. The legend is to have `more` names."""
    axis, names = fan.axis, [*map(_short, colours), *more]
    size = WIDE if fan.observed and len(axis.times) > LONG else USUAL
    figure, axes = new_plot(size, legend_rows=1 + math.ceil(len(names) / _legend_columns(names)))
    title_above(figure, title)
    time, order = _coordinates(result, axis), np.argsort(axis.times, kind="stable")
    for name, colour in colours.items():
        own = _finite(bands[name])[:, order]
        if name != BASELINE and BASELINE in colours:  # A past that they share is drawn once.
            differs = (bands[name] != bands[BASELINE]).any(axis=0)[order]
            own[:, : max(int(differs.argmax()) - 1, 0)] = np.nan
        low, lower, median, upper, high = own
        for ends, opacity in (((low, high), 0.16), ((lower, upper), 0.28)):
            if len(time) > 1:
                axes.fill_between(time[order], *ends, color=colour, alpha=opacity, lw=0)
            else:
                axes.vlines(time, *ends, color=colour, alpha=2 * opacity, lw=8)
        depth = 2.1 if name == BASELINE else 2  # no scenario that equals it may hide it
        axes.plot(time[order], median, color=colour, lw=1.6, label=_short(name), zorder=depth)
    if time.dtype.kind == "M":
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=8))
        years = ["", "%Y", "%Y", *ConciseDateFormatter(locator).offset_formats[3:]]
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, offset_formats=years))
        axes.set_xlabel("date")
    else:
        titles = {POSITION: "position", NUMBER: "", DURATION: "time (seconds)"}
        axes.set_xlabel(titles.get(axis.kind, label("time", result.notes["about"]["units"])))
    return figure, axes


def _draw_limit(result: Prediction, fan: Fan, axes: Axes) -> None:
    limit = Limit(*result.notes["request"]["limits"].get(fan.output, ()))
    levels = [level for level in (limit.above, limit.below) if level is not None]
    for number, level in enumerate(levels if limit.observed == fan.observed else ()):
        axes.axhline(level, color=INK, lw=1, ls="--", label=None if number else "limit")


def _mark_end_of_data(result: Prediction, axis: Axis, axes: Axes) -> None:
    reader = result.reader
    ends = [
        reader.data_times(name)[reader.data[name]["n_fitted"] - 1]
        for name, rows in reader.observed.items()
        if rows.kind == axis.kind != POSITION
    ]
    if ends and max(ends) < axis.times.max():
        (end,) = _coordinates(result, axis._replace(times=np.array([max(ends)])))
        axes.axvline(end, color=GREY, lw=1, ls=":")


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    legend_above(figure, _legend_columns(axes.get_legend_handles_labels()[1]))
    return figure


def _legend_columns(names: list[str]) -> int:
    widths = [len(name) + 6 for name in names]
    return len(names) if sum(widths) <= _LEGEND_WIDTH else max(_LEGEND_WIDTH // max(widths), 1)


def _coordinates(result: Prediction, axis: Axis) -> np.ndarray:
    dates = axis.dates(result.reader.calendar)
    return axis.times if dates is None else dates


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _short(name: str) -> str:
    """A legend would skip a name that starts with an underscore."""
    short = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
    return " " * name.startswith("_") + literal(short)
