"""The likelihood of a stochastic model: a product of surrogates, weighed on held-out runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from calibrate.kinds.posterior.surrogates.autoregression import Autoregression
from calibrate.kinds.posterior.surrogates.mixture import (
    ROWS_PER_PARAMETER,
    MixtureOfExperts,
    free_parameters,
)
from calibrate.kinds.posterior.surrogates.scaling import Powers, Whitening, is_whole
from calibrate.kinds.posterior.surrogates.stacking import stack
from calibrate.kinds.posterior.surrogates.summaries import Features, Summaries

FOLDS = 5
RIVALS = 24
"""The other runs' parameters among which a held-out run's own must be picked."""
NEAREST = 0.6
"""The share of held-out runs, those most like the data, on which surrogates are judged."""
LEAST_HELD_OUT, MAX_HELD_OUT = 30, 600
MAX_POINTS = 30
"""Data with more points than this are modelled through their principal components."""
POINTS, COMPONENTS, SUMMARIES = "the points", "principal components", "summaries"
EXPERTS = (2, 4, 8, 16)


class Density(Protocol):
    def log_density(self, theta: np.ndarray, x: np.ndarray) -> np.ndarray: ...


class Candidate(NamedTuple):
    """A kind of surrogate: an autoregression if it has no experts, or else a mixture."""

    view: str
    experts: int

    def __str__(self) -> str:
        kind = f"mixture of {self.experts} experts" if self.experts else "autoregression"
        return f"{kind} on {self.view}"


class _Fold:
    """Surrogates fitted without some of the runs. The last row of the data is the observed one."""

    def __init__(
        self,
        theta: np.ndarray,
        views: dict[str, np.ndarray],
        features: np.ndarray,
        held: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._theta, self._views, self._rng = theta, views, rng
        self._train, held = np.flatnonzero(~held), np.flatnonzero(held)
        self._summaries = Summaries(theta[self._train], features[self._train])(features)
        # Surrogates need only be right for data like those observed.
        distances = ((self._summaries[held] - self._summaries[-1]) ** 2).sum(axis=1)
        count = int(np.clip(NEAREST * len(held), LEAST_HELD_OUT, MAX_HELD_OUT))
        self._held = held[np.argsort(distances, kind="stable")[:count]]
        offsets = rng.integers(1, len(theta), (len(self._held), RIVALS))
        self._rivals = (self._held[:, None] + np.insert(offsets, 0, 0, axis=1)) % len(theta)
        self._fitted: dict[Candidate, Density] = {}

    def _data(self, candidate: Candidate) -> np.ndarray:
        return self._summaries if candidate.view == SUMMARIES else self._views[candidate.view]

    def suits(self, candidate: Candidate) -> bool:
        width = self._data(candidate).shape[1]
        size = free_parameters(candidate.experts, self._theta.shape[1] + width)
        return width > 0 and size * ROWS_PER_PARAMETER <= len(self._train)

    def log_ratios(self, candidate: Candidate) -> np.ndarray:
        """Fit, then give log p(x | rival θ) − log p(x | own θ) for each held-out run."""
        data = self._data(candidate)
        if candidate not in self._fitted:
            theta, x = self._theta[self._train], data[self._train]
            self._fitted[candidate] = (
                MixtureOfExperts(theta, x, candidate.experts, self._rng)
                if candidate.experts
                else Autoregression(theta, x)
            )
        logs = self._fitted[candidate].log_density(
            self._theta[self._rivals.ravel()], np.repeat(data[self._held], RIVALS + 1, axis=0)
        )
        logs = logs.reshape(self._rivals.shape)
        return logs[:, 1:] - logs[:, :1]

    def log_likelihood(self, candidate: Candidate, theta: np.ndarray) -> np.ndarray:
        return self._fitted[candidate].log_density(theta, self._data(candidate)[-1:])


class Ensemble:
    """The log-likelihood of the observed data, learnt from runs.

    Args:
        theta: the parameters of each run, as regressors.
        rows: what each run would have shown.
        observed: the data.
        series: the columns of each series.
        rng: for the folds and the mixtures.
        folds: how many of the FOLDS to hold out in turn. Their fits are averaged.

    Attributes:
        weights: the power of each kind of surrogate that is used.
    """

    def __init__(
        self,
        theta: np.ndarray,
        rows: np.ndarray,
        observed: np.ndarray,
        series: Sequence[slice],
        rng: np.random.Generator,
        folds: int,
    ) -> None:
        self._whiten = Whitening(theta)
        theta = self._whiten(theta)
        bend = Powers(theta, rows, observed, series, rng)
        bent = bend(np.vstack([rows, observed]))
        describe = Features(bent[:-1], series)
        features = describe(bent)
        # Counts are spread over their unit intervals, as densities are fitted to them.
        spread = rows + is_whole(rows) * rng.uniform(-0.5, 0.5, rows.shape)
        points = bend(np.vstack([spread, observed]))[:, np.ptp(rows, axis=0) > 0]
        views = {POINTS: points}
        if points.shape[1] > MAX_POINTS:
            views = {COMPONENTS: describe.components(bent)[:, : 2 * theta.shape[1] + 4]}
        fold_of = rng.permutation(len(theta)) % FOLDS
        self._folds = [_Fold(theta, views, features, fold_of == fold, rng) for fold in range(folds)]
        first = self._folds[0]
        kinds = [Candidate(v, experts) for v in (*views, SUMMARIES) for experts in (0, *EXPERTS)]
        self.weights = self._weigh([kind for kind in kinds if first.suits(kind)], [first])
        if folds > 1:
            regressions = [kind for kind in kinds if not kind.experts and first.suits(kind)]
            self.weights = self._weigh(sorted({*self.weights, *regressions}), self._folds)

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        theta = self._whiten(theta)
        total = np.zeros(len(theta))
        for candidate, weight in self.weights.items():
            for fold in self._folds:
                total += weight / len(self._folds) * fold.log_likelihood(candidate, theta)
        return total

    @staticmethod
    def _weigh(kinds: Sequence[Candidate], folds: Sequence[_Fold]) -> dict[Candidate, float]:
        ratios = np.array([np.vstack([fold.log_ratios(kind) for fold in folds]) for kind in kinds])
        return {kind: float(w) for kind, w in zip(kinds, stack(ratios), strict=True) if w > 0}
