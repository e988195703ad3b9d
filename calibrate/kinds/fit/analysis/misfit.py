"""Warns of series that the model's curve does not follow."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood
from calibrate.kinds.fit.analysis.residuals import Block
from calibrate.kinds.fit.analysis.warnings import listed
from calibrate.report.labels import series_name
from objectives.base import Observed

_RUN_OF_RESIDUALS = 3.0
"""In standard deviations: independent residuals exceed it in about one fit of a thousand."""
_STRETCHES = [(0, 1), (0, 1 / 2), (1 / 2, 1), (0, 1 / 3), (1 / 3, 2 / 3), (2 / 3, 1), (3 / 4, 1)]
"""Of a series, in which to compare trends."""
_FEWEST_POINTS = 5
_CLEAR_TREND, _CLEAR_GAP, _CLEAR_GAP_IN_PART = 0.99, 0.998, 0.9999
"""Student's quantiles for the data's trend, and for its distance from that of any run. That is
stricter for a part of a series, as there are many parts."""


def misfit(near: Neighbourhood, leftovers: np.ndarray | None) -> Iterator[str]:
    """One sentence for all. `leftovers` are the residuals that chance does not account for."""
    mean, missed, ways = near.winner.summaries.mean(axis=0), [], []
    too_narrow = False
    for block, part in zip(near.residuals.blocks, near.residuals.parts, strict=True):
        if not (series := block.series):
            continue
        way = _opposite_trend(series, near.lively[:, series.columns])
        if not way and leftovers is not None and _in_runs(block, series, mean, leftovers[part]):
            way = "it stays above or below the data for long stretches"
        if way:
            missed.append(series_name(series))
            ways.append(way)
            too_narrow |= leftovers is not None and not series.noise.get("autocorrelation")
    if missed:
        yield (
            f"The model misses {listed(list(dict.fromkeys(missed)))} systematically: "
            + ", or ".join(dict.fromkeys(ways))
            + (", so the intervals are too narrow" if too_narrow else "")
            + ". Look at the residuals; the model may lack a mechanism, or a fixed value may be "
            "wrong."
        )


def _in_runs(block: Block, series: Observed, mean: np.ndarray, leftovers: np.ndarray) -> bool:
    """Whether neighbouring residuals agree in sign and rank."""
    if not block.autocorrelation:  # back to the data's units
        step = 1e-6 * (np.abs(np.r_[series.values, mean[series.columns]]).max() or 1.0)
        leftovers = leftovers * step / np.subtract(*block.of(np.array([mean + step, mean])))
    elif series.sd is not None:
        leftovers = leftovers * series.sd
    typical = math.sqrt(np.mean(leftovers**2))
    if typical <= 0.01 * series.values.std():
        return False
    # A count of 0 beside a mean of 0.1 is no error, though a long tail has many.
    trivial = max(0.2 * typical, 0.0 if (series.values % 1).any() else 0.5)
    sizes = np.where(np.abs(leftovers) > trivial, np.abs(leftovers), 0.0)
    ranks = np.searchsorted(np.sort(sizes[sizes > 0]), sizes, side="right") * np.sign(leftovers)
    neighbours = ranks[:-1] * ranks[1:]
    return bool(neighbours.sum() > _RUN_OF_RESIDUALS * np.linalg.norm(neighbours))


def _opposite_trend(series: Observed, runs: np.ndarray) -> str:
    """In words, if for some stretch the data clearly go one way and the model the other."""
    from scipy.special import stdtrit

    order = np.argsort(series.time, kind="stable")
    curves = np.vstack([series.values, runs]) / (1.0 if series.trials is None else series.trials)
    for first, last in _STRETCHES:
        rows = order[round(first * len(order)) : round(last * len(order))]
        if len(rows) < _FEWEST_POINTS or not np.ptp(series.time[rows]):
            continue
        time = series.time[rows] - series.time[rows].mean()
        time, data = time / np.linalg.norm(time), curves[0, rows]
        trend, of_runs = data @ time, curves[1:, rows] @ time
        errors = data - data.mean() - trend * time
        # The scatter of counts grows with them, so the ends of a stretch may have the most.
        error = max(
            np.linalg.norm(errors) / math.sqrt(len(rows) - 2), np.linalg.norm(errors * time)
        )
        if series.noise.get("autocorrelation") and errors.any():
            rho = errors[1:] @ errors[:-1] / (errors @ errors)
            rho = np.clip(rho + (2 + 4 * rho) / len(rows), 0.0, 0.98)  # less its bias about a line
            error *= math.sqrt((1 + rho) / (1 - rho))
        if series.sd is not None:
            error = max(error, np.linalg.norm(series.sd[rows] * time))
        error = max(error, 1e-3 * curves[0].std(), 1e-9 * np.abs(data).max())
        quantiles = [_CLEAR_TREND, _CLEAR_GAP if len(rows) == len(order) else _CLEAR_GAP_IN_PART]
        clear, gap = stdtrit(len(rows) - 2, quantiles) * error
        along = np.sign(trend) * of_runs
        if abs(trend) > clear and along.mean() < 0 and abs(trend) - along.max() > gap:
            return "it rises while the data fall" if trend < 0 else "it falls while the data rise"
    return ""
