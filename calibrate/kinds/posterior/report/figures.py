"""A posterior's plots: priors against posteriors, pairs, and the data against predicted bands."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib.figure import Figure

from calibrate.core.space import Space
from calibrate.kinds.posterior.result import Posterior, flat_columns
from calibrate.report.data_figures import fit_figure
from calibrate.report.style import BLUE, GREY, legend_above, new_plot, parameter_axis

SMALL = (3.6, 2.7)
BINS = 40
MAX_PAIRS = 12
DOTS = 2500
CELLS = 6
"""Along each side of the table in which the dependence of a pair is measured."""


def sections(result: Posterior) -> dict[str, dict[str, Figure]]:
    """The figures by section and name."""
    about = result.notes["about"]
    scales = Space.from_description(about["scales"]).ranges if about["scales"] else {}
    space = Space({**result.space.elements, **scales})
    draws = np.column_stack(list(result.columns.values()))
    prior = flat_columns(result.space, result.scales, result.prior_draws)
    pairs = itertools.combinations(range(len(result.space.elements)), 2)
    closest = sorted(pairs, key=lambda pair: -_dependence(draws[:DOTS, pair]))[:MAX_PAIRS]
    data, start = {}, 0
    for series in about["observed"] if len(result.predicted) else ():
        own = {**series, "columns": [start, start := start + len(series["values"])]}
        name = f"{series['label']} against the model"
        data[name + " again" * (name in data)] = fit_figure(own, result.predicted, about["units"])
    return {
        "marginals": {
            f"prior and posterior of {name}": _marginal(
                draws[:, axis], prior[name], space, axis, about["units"]
            )
            for axis, name in enumerate(space.names)
        },
        "pairs": {
            f"{space.names[b]} against {space.names[a]}": _pair(
                draws, space, [a, b], about["units"]
            )
            for a, b in sorted(closest)
        },
        "data": data,
    }


def _marginal(
    draws: np.ndarray, prior: np.ndarray, space: Space, axis: int, units: dict[str, str]
) -> Figure:
    figure, axes = new_plot(SMALL, legend_rows=1)
    edges = _edges(draws, space, axis)
    posterior = np.histogram(draws, edges)[0] / len(draws)
    axes.stairs(posterior, edges, fill=True, color=BLUE, alpha=0.75, label="posterior")
    axes.stairs(
        _prior_shares(prior, edges, bool(space.levels[axis])),
        edges,
        baseline=None,
        color=GREY,
        lw=2,
        label="prior",
    )
    parameter_axis(axes, "x", space, space.names[axis], units)
    axes.set_ylabel("probability")
    legend_above(figure, 2)
    return figure


def _edges(draws: np.ndarray, space: Space, axis: int) -> np.ndarray:
    """Bins over the posterior, and as much again on either side."""
    log = space.log[axis]
    low, high = np.quantile(np.log(draws) if log else draws, [0.005, 0.995])
    low, high = low - (high - low) / 2, high + (high - low) / 2
    if space.unordered[axis]:
        return np.arange(space.levels[axis] + 1) - 0.5
    if space.levels[axis]:
        low, high = (
            max(np.floor(low) - 2, space.low[axis]),
            min(np.ceil(high) + 2, space.high[axis]),
        )
        step = np.ceil((high - low + 1) / BINS)
        return np.arange(low, high + step + 0.5, step) - 0.5
    low, high = np.clip(
        np.exp([low, high]) if log else [low, high], space.low[axis], space.high[axis]
    )
    return (np.geomspace if log else np.linspace)(low, high, BINS + 1)


def _prior_shares(draws: np.ndarray, edges: np.ndarray, is_whole: bool) -> np.ndarray:
    if is_whole:
        return np.histogram(draws, edges)[0] / len(draws)
    # Interpolated, as a bin of a narrow posterior may hold none of the prior's draws.
    shares = np.linspace(0, 1, 201)
    return np.diff(np.interp(edges, np.quantile(draws, shares), shares))


def _pair(draws: np.ndarray, space: Space, pair: list[int], units: dict[str, str]) -> Figure:
    figure, axes = new_plot(SMALL)
    dots = draws[:DOTS, pair]
    is_whole = space.levels[pair] > 0
    dots = dots + is_whole * np.random.default_rng(0).uniform(-0.3, 0.3, dots.shape)
    axes.plot(*dots.T, ".", color=BLUE, ms=3, alpha=0.3, mew=0)
    for which, axis in zip("xy", pair, strict=True):
        parameter_axis(axes, which, space, space.names[axis], units)
    return figure


def _dependence(pair: np.ndarray) -> float:
    """Pearson's χ² on a table of quantiles, which sees curves that a correlation misses."""
    edges = [np.unique(np.quantile(x, np.linspace(0, 1, CELLS + 1)[1:-1])) for x in pair.T]
    table = np.histogramdd(pair, bins=[np.r_[-np.inf, each, np.inf] for each in edges])[0]
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    return float(((table - expected) ** 2 / np.maximum(expected, 1.0)).sum())
