"""Draws for a deterministic model, which follow a trade-off where it bends.

Each is the fit to the data plus one draw of their scatter (a parametric bootstrap), made on a
polynomial emulator. That starts as the Jacobian alone. Some draws are simulated, and it is bent to
meet them, until it predicts the next ones well.
"""

from __future__ import annotations

import copy

import numpy as np

from calibrate.kinds.fit.analysis.classical import Linearised
from calibrate.kinds.fit.analysis.emulator import Basis, Regression
from calibrate.kinds.fit.analysis.inversion import draw_feasible
from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood
from calibrate.kinds.fit.analysis.random_errors import normal_draws, root_of, student_factors
from calibrate.kinds.fit.analysis.ties import far_apart
from calibrate.optimizers.problem import OutOfBudget

_USUAL_ROUNDS = 8
_DEGREES = (2, 3, 5)
_FEWEST_CHECKS = 4
_LEAST_SPREAD = 100
_ACCURATE, _NEEDS_NO_MORE = 0.5, 0.1
"""The emulator's error for each statistic, in standard deviations of the scatter, that will do
after one more fit, and as it is."""
_MOST = 0.85
"""The share of a round's draws for which that must hold, or in the last round that must fit."""
_SHRUNK = 0.7
"""The draws' standard deviation along some axis, as a share of what the Jacobian alone gives."""
_PLAUSIBLE = 0.999
"""The quantile of the draws' distances from the data, up to which a simulated point is one."""
_ACROSS_WEIGHT = 0.2
"""Of changes that the Jacobian lacks. They rule out what is far off, but must not narrow the rest,
as they may be no more than the rounding of an output."""
_LEAST_SCATTER = 1e-3
"""Of a curve's change across the cube. Without any, exact data would leave a valley no width."""


class _Emulator:
    """Of the statistics that the fit sees, with errors of variance 1, then of those it does not."""

    def __init__(self, near: Neighbourhood, linear: Linearised) -> None:
        self._near, self._linear = near, linear
        least = _LEAST_SCATTER * np.abs(linear.unseen[:, :, None] * linear.jacobian).max(initial=0)
        sd = np.sqrt(np.maximum(linear.variances, max(least**2, 1e-200)))
        whiten = np.linalg.inv(root_of((linear.projection * sd).T)).T
        self._seen, self._sd = whiten @ linear.projection, sd
        self._roots = [root_of((self._seen * sd)[:, part].T) for part in near.residuals.parts]
        seen_jacobian = linear.response @ linear.jacobian.T @ linear.jacobian
        self._tangents = np.linalg.qr((seen_jacobian / sd).T)[0]
        self._centre = self._seen @ (linear.shift @ linear.jacobian)
        self._across = np.empty((0, len(sd)))
        usual = (self._errors(near.rng(2), 1000) ** 2).sum(axis=1)
        # The best point itself is plausible, even if the search stopped short.
        self._most = np.quantile(usual, _PLAUSIBLE) + self._centre @ self._centre
        size = len(near.best)
        self.basis = Basis(near.best, near.best + np.eye(size), degree=1)
        self.coefficients = self._linear_terms()

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        targets = np.zeros((count, self.coefficients.shape[1]))
        targets[:, : len(self._seen)] = self._centre + self._errors(rng, count)
        weights = np.r_[np.ones(len(self._seen)), np.full(len(self._across), _ACROSS_WEIGHT)]
        points = draw_feasible(self._near, self.basis, self.coefficients * weights, targets, rng)
        predicted = self.basis(points) @ self.coefficients
        predicted[:, : len(self._seen)] -= self._centre
        return points[(predicted**2).sum(axis=1) <= self._most]

    def errors(self, points: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """How far off it is for these changes of the residuals."""
        predicted, rank = self.basis(points) @ self.coefficients, len(self._seen)
        seen = changes @ self._seen.T - predicted[:, :rank]
        across = self._off_tangent(changes) - predicted[:, rank:] @ self._across
        return np.sqrt(((seen**2).sum(axis=1) + (across**2).sum(axis=1)) / rank)

    def implausibility(self, changes: np.ndarray) -> np.ndarray:
        """The squared distance from the data, over the most that a draw should have."""
        seen, across = changes @ self._seen.T - self._centre, self._off_tangent(changes)
        return ((seen**2).sum(axis=1) + (across**2).sum(axis=1)) / self._most

    def bend(self, spread: np.ndarray, points: np.ndarray, changes: np.ndarray) -> None:
        """Fit the curved terms, above all to the plausible points."""
        self.basis = Basis(self._near.best, spread, max(_DEGREES))
        weights = 1 / (1 + self.implausibility(changes))[:, None]
        across = self._off_tangent(changes)
        self._across = np.linalg.svd(across * weights, full_matrices=False)[2][: points.shape[1]]
        terms, linear = self.basis(points), self._linear_terms()
        found = np.hstack([changes @ self._seen.T, across @ self._across.T])
        rest = (found - terms[:, : len(linear)] @ linear) * weights
        terms, orders = terms[:, len(linear) :] * weights, self.basis.orders[len(linear) :]
        # Few points cannot tell many terms apart, so the lowest degree that serves is taken.
        fits = [Regression(terms * (orders <= degree), 0) for degree in _DEGREES]
        curved = min(fits, key=lambda fit: fit.tune(rest)[0]).operator(rest) @ rest
        self.coefficients = np.vstack([linear, curved])

    def _linear_terms(self) -> np.ndarray:
        terms = np.zeros((self.basis.n_linear, len(self._seen) + len(self._across)))
        jacobian = self._linear.jacobian @ self._seen.T
        terms[1:, : len(self._seen)] = np.linalg.solve(self.basis.whiten, jacobian)
        return terms

    def _off_tangent(self, changes: np.ndarray) -> np.ndarray:
        scaled = changes / self._sd
        return scaled - scaled @ self._tangents @ self._tangents.T

    def _errors(self, rng: np.random.Generator, count: int) -> np.ndarray:
        normal = normal_draws(rng, count, sum(map(len, self._roots)))
        each = np.split(normal, np.cumsum([len(root) for root in self._roots])[:-1], axis=1)
        parts = zip(each, self._roots, self._linear.degrees_of_freedom, strict=True)
        return np.sum([student_factors(rng, count, d) * z @ root for z, root, d in parts], axis=0)


def draws(
    near: Neighbourhood, linear: Linearised, allowance: int, count: int
) -> tuple[np.ndarray, bool]:
    """Up to `count` feasible points, for at most `allowance` simulations, and whether the emulator
    gave them. If it never gets good enough, they are the simulated points that fit the data.
    """
    if not len(linear.projection):
        points = near.snap(near.rng(0).random((count, len(near.best))))
        return points[near.feasible(points)], True
    emulator = _Emulator(near, linear)
    if trained := emulator if allowance < _FEWEST_CHECKS else _train(emulator, near, allowance):
        return trained.draws(near.rng(1), count), True
    known = near.simulated()
    plausible = known.points[emulator.implausibility(known.residuals - near.at_best) <= 1]
    # The search's points crowd about the best, so only those that are farthest apart are taken.
    apart = far_apart(plausible, near.best, min(count, len(plausible) // 4))
    return np.vstack([near.best, apart]), False


def _train(emulator: _Emulator, near: Neighbourhood, allowance: int) -> _Emulator | None:
    """One that is accurate, or else the widest of those whose draws mostly fitted the data.

    A wrong emulator can shrink its draws to where it is right, so such a one is pushed outwards.
    """
    size, rng, limit = len(near.best), near.rng(0), near.model.spent + allowance
    per_round = max(size + 4, allowance // _USUAL_ROUNDS)
    many = max(per_round, _LEAST_SPREAD, 4 * size)
    points, changes = np.empty((0, size)), np.empty((0, near.residuals.size))
    spread, widest, greatest_width = emulator.draws(rng, many), None, 0.0
    if len(spread) <= size:
        return None
    linear, width = np.maximum(spread.std(axis=0), 1e-300), 1.0
    for _ in range(2 * _USUAL_ROUNDS):
        if (count := min(per_round, limit - near.model.spent)) < _FEWEST_CHECKS:
            break
        chosen = spread[:count].copy()
        if width < _SHRUNK:
            chosen[::3] = near.snap(near.best + 2 * (chosen[::3] - near.best))
        try:
            new, found = _simulate(near, chosen)
        except OutOfBudget:  # the time is up
            break
        if not (are_draws := (new[:, None] == spread[:count]).all(axis=2).any(axis=1)).any():
            break
        error = np.quantile(emulator.errors(new, found)[are_draws], _MOST)
        if error < _NEEDS_NO_MORE and width >= _SHRUNK:
            return emulator
        fits = np.mean(emulator.implausibility(found)[are_draws] <= 1) >= _MOST
        if fits and width > _SHRUNK * greatest_width:  # a later one has learnt more
            widest, greatest_width = copy.copy(emulator), max(width, greatest_width)
        points, changes = np.vstack([points, new]), np.vstack([changes, found])
        emulator.bend(spread, points, changes)
        if len(spread := emulator.draws(rng, many)) <= size:
            break
        checked, width = (
            width,
            float(np.min(spread.std(axis=0) / linear, where=linear > 1e-12, initial=1.0)),
        )
        if error < _ACCURATE and min(checked, width) >= _SHRUNK:
            return emulator
    return widest


def _simulate(near: Neighbourhood, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points at which the model works, and how their residuals differ from the best's."""
    samples = near.model.sample(near.whole(points), near.model.journal.fresh_runs(1))
    worked = [index for index, sample in enumerate(samples) if sample is not None]
    rows = np.vstack([near.winner.summaries, *(each for each in samples if each is not None)])
    with np.errstate(all="ignore"):
        changes = near.residuals(rows)[1:] - near.at_best
    is_usable = np.abs(changes).max(axis=1) < 1e50
    return points[worked][is_usable], changes[is_usable]
