"""The scatter of observations about a model's curves that a loss implies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from objectives.base import Observed
from objectives.noise import Noise, Normal, Scales, noise_of

LARGEST_FITTED_SHARE = 0.9
"""Of the degrees of freedom, so that as many parameters as points still give a finite scale."""


class Scatter:
    """The noise of every series of an objective: `Scatter(objective.observed())`.

    `rows` is always an array of summaries, one for each curve. `scales` maps each of `unknowns`
    to a number, or to an array with one for each row. The weights of series play no part.

    Args:
        observed: the series, or the JSON of each from `Observed.to_json`.
        autocorrelation: estimate it for every series with normal errors, whatever the loss does.

    Attributes:
        observed: the series.
        names: a distinct name for each: its output's, with " (2)" if that is matched again.
        unknowns: the scales that the loss leaves open, such as "flow.sd" and
            "flow.autocorrelation". An sd is that of the square roots or logarithms if the loss
            takes those. Counts have none: a fitted dispersion is read from the rows.
        data_spreads: for each unknown sd, the data's own standard deviation on the same scale.
        has_likelihood: False if some loss takes its data for one run as it stands.
    """

    def __init__(
        self, observed: Iterable[Observed | Mapping[str, Any]], *, autocorrelation: bool = False
    ) -> None:
        every = [Observed.from_json(s) if isinstance(s, Mapping) else s for s in observed]
        self.observed = tuple(map(_autocorrelated, every) if autocorrelation else every)
        seen: Counter[str] = Counter()
        self._noises: dict[str, Noise] = {}
        for series in self.observed:
            seen[series.output] += 1
            again = f" ({seen[series.output]})" if seen[series.output] > 1 else ""
            self._noises[series.output + again] = noise_of(series)
        self.names = tuple(self._noises)
        self.unknowns = tuple(
            f"{name}.{unknown}"
            for name, noise in self._noises.items()
            for unknown in noise.unknowns
        )
        self.data_spreads = {
            f"{name}.sd": noise.spread
            for name, noise in self._noises.items()
            if isinstance(noise, Normal) and "sd" in noise.unknowns
        }
        self.has_likelihood = all(type(noise) is not Noise for noise in self._noises.values())

    def estimate(self, runs: np.ndarray, n_parameters: int = 0) -> dict[str, float]:
        """The scales, from the residuals of one or more `runs` at the best point of a fit.

        What the differences between the runs explain is not counted as scatter. Each of the
        `n_parameters` that were fitted takes one degree of freedom.
        """
        points = sum(len(series.values) for series in self.observed)
        share = min(n_parameters / max(points, 1), LARGEST_FITTED_SHARE)
        return {
            f"{name}.{unknown}": float(value[0, 0])
            for name, noise in self._noises.items()
            for unknown, value in noise.estimate(runs, share).items()
        }

    def best_scales(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """For each row on its own, the scales that suit its residuals best."""
        return {
            f"{name}.{unknown}": value[:, 0]
            for name, noise in self._noises.items()
            for unknown, value in noise.best_scales(rows).items()
        }

    def log_likelihood(
        self, rows: np.ndarray, scales: Mapping[str, Any] | None = None
    ) -> np.ndarray:
        """The log density of the fitted data, or of their transforms, given each row.

        Without `scales`, each row gets its best ones. For independent errors that equals, up to
        a constant, integrating each sd out under the prior 1 / sd.
        """
        total = np.zeros(len(rows))
        for noise, own in self._each(self.best_scales(rows) if scales is None else scales):
            total += noise.log_likelihood(rows, own)
        return total

    def draw(
        self, rows: np.ndarray, scales: Mapping[str, Any], rng: np.random.Generator
    ) -> np.ndarray:
        """A copy of `rows` with synthetic data in place of the curves, held-out ones too."""
        drawn = np.array(rows, dtype=float)
        for noise, own in self._each(scales):
            drawn[:, noise.series.columns] = noise.draw(rows, own, rng)
            if held_out := noise.series.holdout:
                drawn[:, held_out.columns] = noise_of(held_out).draw(rows, own, rng)
        return drawn

    def variance(self, rows: np.ndarray, scales: Mapping[str, Any]) -> np.ndarray:
        """Like `rows`: the variance of each fitted observation, and 0 in the other columns."""
        variance = np.zeros(rows.shape)
        for noise, own in self._each(scales):
            variance[:, noise.series.columns] = noise.variance(rows, own)
        return variance

    def _each(self, scales: Mapping[str, Any]) -> Iterator[tuple[Noise, Scales]]:
        for name, noise in self._noises.items():
            yield noise, {u: np.reshape(scales[f"{name}.{u}"], (-1, 1)) for u in noise.unknowns}


def _autocorrelated(series: Observed) -> Observed:
    if series.noise["family"] != "normal":
        return series
    noise = {**series.noise, "autocorrelation": True}
    holdout = series.holdout and replace(series.holdout, noise=noise)
    return replace(series, noise=noise, holdout=holdout)
