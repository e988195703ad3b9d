"""The normal likelihood, with each series' own scatter."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from objectives import noise
from objectives.base import ObjectiveError, Observed
from objectives.losses.base import BuiltIn
from objectives.settings import by_output

FEWEST_POINTS = 3
"""A model can pass through fewer exactly, and their scatter of 0 would outweigh all other data."""


class Normal(BuiltIn):
    """Minus the log-likelihood. A scatter that is not known is, for each curve, its likeliest."""

    name, title = "normal", "normal likelihood"
    is_likelihood = True
    uses_sd = True
    floor = -math.inf

    def __init__(self, autocorrelation: bool | float | Mapping[str, bool | float] = False) -> None:
        if isinstance(autocorrelation, Mapping):
            self.autocorrelation: Any = {k: _checked(v) for k, v in autocorrelation.items()}
        else:
            self.autocorrelation = _checked(autocorrelation)
        if self.autocorrelation:
            self.title = "normal likelihood with autocorrelated errors"

    def prepare(self) -> None:
        self._noises = []
        for series in self.observed:
            self._check(series)
            rho = self.noise(series)["autocorrelation"]
            self._noises.append(noise.Normal(series, autocorrelation=rho))
        if not any(each.unknowns for each in self._noises):
            self.cost_per_square = 0.5
            self.floor = float(self.costs(self.data[None])[0])
        # The cost of a fit that is just as good as its errors allow, or as a flat line.
        sizes = [s.sd if s.sd is not None else s.values.std() or 1.0 for s in self.observed]
        self._par = sum(
            series.weight * len(series.values) * (np.mean(np.log(size)) + math.log(2 * math.pi) / 2)
            for series, size in zip(self.observed, sizes, strict=True)
        )

    def costs(self, rows: np.ndarray) -> np.ndarray:
        return -np.sum(
            [n.series.weight * n.log_likelihood(rows, n.best_scales(rows)) for n in self._noises],
            axis=0,
        )

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        parts = [each.standardized(rows, each.best_scales(rows))[0] for each in self._noises]
        z = np.hstack(parts) * np.sqrt(self.weights)
        if self.cost_per_square:
            return z
        # An estimated scatter leaves z the same length for any curve, so it is given one that rises
        # with the cost. The exponential is the geometric mean of the series' variances: for one
        # series these are the residuals of least squares. With known errors it could overflow.
        total = self.weights.sum()
        excess = 2 * (self.costs(rows) - self._par) / total - 1
        all_estimated = all(series.sd is None for series in self.observed)
        square = total * (np.exp(excess) if all_estimated else np.logaddexp(0.0, excess))
        return z * np.sqrt(square / np.maximum((z**2).sum(axis=1), 1e-150))[:, None]

    def noise(self, series: Observed) -> dict[str, Any]:
        given = self.autocorrelation
        if isinstance(given, dict):
            outputs = [each.output for each in self.observed]
            given = by_output("autocorrelation", given, outputs).get(series.output, False)
        return {"family": "normal", "autocorrelation": given}

    def describe(self) -> dict[str, Any]:
        given = {"autocorrelation": self.autocorrelation} if self.autocorrelation else {}
        return super().describe() | given

    def _check(self, series: Observed) -> None:
        if series.sd is None and len(series.values) < FEWEST_POINTS:
            raise ObjectiveError(
                f"{series.label} has too few values to show their scatter: give the series its sd"
            )
        if series.sd is not None and not (series.sd > 0).all():
            point = int((series.sd > 0).argmin())
            raise ObjectiveError(
                f"the sd of {series.label} is {'0' if series.sd[point] == 0 else 'missing'} at "
                f"{series.when(point)}: give one above 0, or blank that value"
            )
        if self.noise(series)["autocorrelation"] and not (gaps := np.diff(series.time)).all():
            raise ObjectiveError(
                f"{series.label} has several rows at {series.when(int(gaps.argmin()))}, but "
                "autocorrelation needs one for each time: average them, or drop it"
            )


def _checked(autocorrelation: Any) -> bool | float:
    if isinstance(autocorrelation, bool | np.bool_):
        return bool(autocorrelation)
    if isinstance(autocorrelation, numbers.Real) and 0 <= float(autocorrelation) < 1:
        return float(autocorrelation)
    raise ObjectiveError(
        f"autocorrelation = {autocorrelation!r} is not valid: give True to estimate it, or a "
        "number from 0 up to 1, without 1"
    )
