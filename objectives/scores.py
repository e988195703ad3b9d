"""How well a fitted model follows each series, in the fitted rows and in those held out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from objectives.base import Observed
from objectives.scatter import Scatter

DRAWS = 2000
"""The ends of a 95% band are then within about 0.06 standard deviations of their true places."""
FEWEST_DRAWS, MOST_NUMBERS = 100, 10_000_000
"""Very long series get fewer draws, to keep them within 80 MB if that leaves enough."""


def simulated_data(scatter: Scatter, runs: np.ndarray, n_parameters: int = 0) -> np.ndarray:
    """Rows like `runs`: many data sets that the fitted model could give, the same on each call."""
    draws = min(DRAWS, max(FEWEST_DRAWS, MOST_NUMBERS // runs.shape[1]))
    repeated = np.repeat(runs, math.ceil(draws / len(runs)), axis=0)
    return scatter.draw(repeated, scatter.estimate(runs, n_parameters), np.random.default_rng(0))


def scores(
    observed: Iterable[Observed | Mapping[str, Any]], runs: np.ndarray, n_parameters: int = 0
) -> dict[str, dict[str, dict[str, float]]]:
    """The scores of the mean of `runs`, as in `scores["cases"]["holdout"]["rmse"]`.

    Args:
        observed: the series, or the JSON of each.
        runs: the summaries of one or more runs at the best point.
        n_parameters: how many were fitted.

    Returns:
        For each output, under "fit" and, if it has such rows, "holdout": "rmse", "mae", "bias"
        (the mean of model less data), "nse", "kge", and "coverage", the share of points within
        the 95% band of `simulated_data`. A score that the data leave undefined is NaN.
    """
    scatter = Scatter(observed)
    if not scatter.observed:
        return {}
    mean = runs.mean(axis=0)
    band = np.quantile(simulated_data(scatter, runs, n_parameters), [0.025, 0.975], axis=0)
    return {
        name: {
            part: _scores(rows.values, mean[rows.columns], band[:, rows.columns])
            for part, rows in (("fit", series), ("holdout", series.holdout))
            if rows is not None
        }
        for name, series in zip(scatter.names, scatter.observed, strict=True)
    }


def kling_gupta_errors(curves: np.ndarray, data: np.ndarray) -> np.ndarray:
    """r − 1, α − 1 and β − 1 of Gupta et al. (2009), in three columns with a row for each curve.

    They compare the correlation, standard deviation and mean. A flat curve has r = 0.
    """
    r = standard_scores(curves) @ standard_scores(data[None])[0] / len(data)
    alpha, beta = curves.std(axis=1) / data.std(), curves.mean(axis=1) / data.mean()
    return np.column_stack([r, alpha, beta]) - 1


def standard_scores(curves: np.ndarray) -> np.ndarray:
    """Each curve less its mean, over its standard deviation; 0 for a flat one."""
    varies = np.ptp(curves, axis=1, keepdims=True) > 0
    sd = curves.std(axis=1, keepdims=True)
    centred = curves - curves.mean(axis=1, keepdims=True)
    return np.divide(centred, sd, out=np.zeros(curves.shape), where=varies & (sd > 0))


def _scores(data: np.ndarray, model: np.ndarray, band: np.ndarray) -> dict[str, float]:
    errors, varies = model - data, np.ptp(data) > 0
    kge = math.nan
    if varies and data.mean():
        kge = 1 - float(np.linalg.norm(kling_gupta_errors(model[None], data)))
    return {
        "rmse": math.sqrt(np.mean(errors**2)),
        "mae": float(np.abs(errors).mean()),
        "bias": float(errors.mean()),
        "nse": float(1 - np.mean(errors**2) / data.var()) if varies else math.nan,
        "kge": kge,
        "coverage": float(np.mean((band[0] <= data) & (data <= band[1]))),
    }
