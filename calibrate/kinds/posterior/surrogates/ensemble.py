"""The likelihood of a stochastic model: a product of surrogates, weighed on held-out runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from calibrate.kinds.posterior.surrogates.autoregression import Autoregression
from calibrate.kinds.posterior.surrogates.mixture import (
    ROWS_PER_PARAMETER,
    MixtureOfExperts,
    free_parameters,
)
from calibrate.kinds.posterior.surrogates.scaling import Powers, Whitening, is_whole
from calibrate.kinds.posterior.surrogates.stacking import stack
from calibrate.kinds.posterior.surrogates.summaries import Features, Summaries
from calibrate.kinds.posterior.surrogates.usable import Chance, split_by_distance

FOLDS = 5
RIVALS = 24
"""The other runs' parameters among which a held-out run's own must be picked."""
NEAREST = 0.6
"""The share of held-out runs, those most like the data, on which surrogates are judged."""
LEAST_HELD_OUT, MAX_HELD_OUT = 30, 600
MAX_POINTS = 30
"""Data with more points than this are modelled through their principal components."""
POINTS, COMPONENTS, SUMMARIES = "the points", "principal components", "summaries"
NEAR = "summaries of the nearer runs"
OUTLYING = 1.7
"""If a minority of runs is this many times farther from the data, fits without them are tried."""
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


class _View(NamedTuple):
    """A row for each run and then for the data; the runs to fit; the chance of such a run."""

    rows: np.ndarray
    train: np.ndarray
    chance: Chance | None = None


class _Fold:
    """Surrogates that are fitted without the `held` runs."""

    def __init__(
        self,
        theta: np.ndarray,
        views: dict[str, np.ndarray],
        features: np.ndarray,
        near: np.ndarray,
        held: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        def summarised(train: np.ndarray) -> np.ndarray:
            return Summaries(theta[train], features[:-1][train])(features)

        self._theta, self._rng = theta, rng
        self.views = {name: _View(rows, ~held) for name, rows in views.items()}
        self.views[SUMMARIES] = _View(summaries := summarised(~held), ~held)
        if not near.all():
            chance = Chance(theta[~held], near[~held])
            self.views[NEAR] = _View(summarised(near & ~held), near & ~held, chance)
        # Surrogates need only be right for data like those observed.
        judges = np.flatnonzero(held & near)
        distances = ((summaries[judges] - summaries[-1]) ** 2).sum(axis=1)
        count = int(np.clip(NEAREST * held.sum(), LEAST_HELD_OUT, MAX_HELD_OUT))
        self._held = judges[np.argsort(distances, kind="stable")[:count]]
        offsets = rng.integers(1, len(theta), (len(self._held), RIVALS))
        self._rivals = (self._held[:, None] + np.insert(offsets, 0, 0, axis=1)) % len(theta)
        self._fitted: dict[Candidate, Density] = {}

    def suits(self, candidate: Candidate) -> bool:
        rows, train, _ = self.views[candidate.view]
        size = free_parameters(candidate.experts, self._theta.shape[1] + rows.shape[1])
        return bool(rows.size and size * ROWS_PER_PARAMETER <= train.sum())

    def log_ratios(self, candidate: Candidate) -> np.ndarray:
        """Fit, then give log p(x | rival θ) − log p(x | own θ) for each held-out run."""
        rows, train, _ = self.views[candidate.view]
        if candidate not in self._fitted:
            theta, x = self._theta[train], rows[:-1][train]
            self._fitted[candidate] = (
                MixtureOfExperts(theta, x, candidate.experts, self._rng)
                if candidate.experts
                else Autoregression(theta, x)
            )
        runs = np.repeat(self._held, RIVALS + 1)
        logs = self.log_density(candidate, self._theta[self._rivals.ravel()], runs)
        logs = logs.reshape(self._rivals.shape)
        return logs[:, 1:] - logs[:, :1]

    def log_density(self, candidate: Candidate, theta: np.ndarray, runs: ArrayLike) -> np.ndarray:
        """Of those runs, one for each row of `theta`; or of the data, for [-1]."""
        rows, _, chance = self.views[candidate.view]
        logs = self._fitted[candidate].log_density(theta, rows[np.asarray(runs)])
        return logs + chance(theta) if chance else logs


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
        near, _, ratio = split_by_distance(bent[:-1], bent[-1], series)
        near |= ratio < OUTLYING or near.sum() < max(len(near) / 2, FOLDS * LEAST_HELD_OUT)
        fold_of = rng.permutation(len(theta)) % FOLDS
        self._folds = [
            _Fold(theta, views, features, near, fold_of == fold, rng) for fold in range(folds)
        ]
        first = self._folds[0]
        kinds = [Candidate(view, experts) for view in first.views for experts in (0, *EXPERTS)]
        self.weights = self._weigh([kind for kind in kinds if first.suits(kind)], [first])
        if folds > 1:
            regressions = [kind for kind in kinds if not kind.experts and first.suits(kind)]
            self.weights = self._weigh(sorted({*self.weights, *regressions}), self._folds)

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        theta = self._whiten(theta)
        total = np.zeros(len(theta))
        for candidate, weight in self.weights.items():
            for fold in self._folds:
                total += weight / len(self._folds) * fold.log_density(candidate, theta, [-1])
        return total

    @staticmethod
    def _weigh(kinds: Sequence[Candidate], folds: Sequence[_Fold]) -> dict[Candidate, float]:
        ratios = np.array([np.vstack([fold.log_ratios(kind) for fold in folds]) for kind in kinds])
        return {kind: float(w) for kind, w in zip(kinds, stack(ratios), strict=True) if w > 0}
