"""Finds the points at which an emulator gives the wanted values, many at once."""

from __future__ import annotations

import numpy as np

from calibrate.kinds.fit.analysis.emulator import Basis
from calibrate.kinds.fit.analysis.neighbourhood import Neighbourhood

_ITERATIONS, _CORRECTIONS = 25, 3
_STIFF = 10.0
"""A correction of a step acts where the valley is under 1 / √10 of the step wide."""
_SETTLED = 1e-3
"""A gain in the sum of squares, whose terms have a variance of 1, that is not worth a step."""
_UNIFORM_PRECISION = 12.0
_VAGUE = 1.0
"""The standard deviation in the cube at which the anchors have half of their full pull."""
_FEW_FEASIBLE = 0.1
_MOST_NUMBERS = 4_000_000
"""In the Jacobians that are held at once."""


def invert(
    basis: Basis,
    coefficients: np.ndarray,
    targets: np.ndarray,
    anchors: np.ndarray,
    start: np.ndarray | None = None,
    frozen: np.ndarray | bool = False,
) -> np.ndarray:
    """For each row of `targets`, the point of the cube where the polynomial comes nearest.

    Along directions that the polynomial hardly sees, a point goes to its row of `anchors`, which
    are uniform. The `frozen` axes stay at their `start`.
    """
    derivative = basis.derivative(coefficients)
    information, axes = np.linalg.eigh(derivative[0].T @ derivative[0])
    pull = _UNIFORM_PRECISION / (1 + (information.clip(0.0, 1e100) * _VAGUE**2) ** 2)
    points = np.tile(basis.centre, (len(targets), 1)) if start is None else start.copy()
    problem = _Problem(basis, coefficients, derivative, (axes * pull) @ axes.T, frozen)
    at_once = max(1, _MOST_NUMBERS // derivative[0].size) if derivative.size else len(points)
    for first in range(0, len(points), at_once):
        rows = slice(first, first + at_once)
        problem.solve(points[rows], targets[rows], anchors[rows])
    return points


class _Problem:
    def __init__(
        self,
        basis: Basis,
        coefficients: np.ndarray,
        derivative: np.ndarray,
        pull: np.ndarray,
        frozen: np.ndarray | bool,
    ) -> None:
        self._basis, self._coefficients, self._pull = basis, coefficients, pull
        self._derivative, self._frozen = derivative, frozen

    def solve(self, points: np.ndarray, targets: np.ndarray, anchors: np.ndarray) -> None:
        """Gauss-Newton in place. A step along a curved valley climbs its side, so it is
        corrected before it is judged.
        """
        costs, lengths = self._costs(points, targets, anchors), np.ones(len(points))
        active = np.arange(len(points))
        for _ in range(_ITERATIONS):
            wanted = (targets[active], anchors[active])
            trial = self._step(points[active], *wanted, lengths[active, None])
            found = self._costs(trial, *wanted)
            for _ in range(_CORRECTIONS):
                if not len(again := np.flatnonzero(found > costs[active] + _SETTLED)):
                    break
                own = (wanted[0][again], wanted[1][again])
                squares = ((trial[again] - points[active[again]]) ** 2).sum(axis=1)
                damping = _STIFF / np.maximum(squares, 1e-30)[:, None, None]
                trial[again] = self._step(trial[again], *own, 1.0, damping)
                found[again] = self._costs(trial[again], *own)
            gains = costs[active] - found
            better = gains > 0
            points[active[better]], costs[active[better]] = trial[better], found[better]
            lengths[active] = np.minimum(lengths[active] * np.where(better, 2.0, 0.3), 1.0)
            active = active[(np.abs(gains) > _SETTLED) & (costs[active] > _SETTLED)]
            if not len(active):
                return

    def _costs(self, points: np.ndarray, targets: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        errors, away = self._basis(points) @ self._coefficients - targets, points - anchors
        return (errors**2).sum(axis=1) + (away @ self._pull * away).sum(axis=1)

    def _step(
        self,
        points: np.ndarray,
        targets: np.ndarray,
        anchors: np.ndarray,
        length: np.ndarray | float,
        damping: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        terms, identity = self._basis(points), np.eye(points.shape[1])
        jacobians = np.tensordot(terms, self._derivative, 1)
        errors = terms @ self._coefficients - targets
        gradients = (errors[:, None] @ jacobians)[:, 0] + (points - anchors) @ self._pull
        hessians = jacobians.swapaxes(1, 2) @ jacobians + self._pull
        hessians = hessians * (1 + 1e-14 * identity) + (damping + 1e-12) * identity
        held = np.where(gradients > 0, points <= 0, points >= 1) | self._frozen
        moves, downhill = np.zeros(points.shape), -length * gradients
        # An axis that would leave the cube stops at its face, and the others are solved again.
        rows = np.arange(len(points))
        for _ in range(3):
            free = ~held[rows]
            fixed = np.where(free, 0.0, moves[rows])
            rest = downhill[rows] - (hessians[rows] @ fixed[..., None])[..., 0]
            wanted = np.where(free, rest, fixed)
            matrices = np.where(free[:, None] & free[..., None], hessians[rows], identity)
            ends = points[rows] + np.linalg.solve(matrices, wanted[..., None])[..., 0]
            moves[rows] = ends.clip(0.0, 1.0) - points[rows]
            outside = free & ((ends < 0) | (ends > 1))
            held[rows] |= outside
            if not len(rows := rows[outside.any(axis=1)]):
                break
        return (points + moves).clip(0.0, 1.0)


def draw(
    near: Neighbourhood,
    basis: Basis,
    coefficients: np.ndarray,
    targets: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """`invert`, with whole numbers rounded and the other parameters then making up for that."""
    anchors, is_whole = rng.random((len(targets), len(near.best))), near.levels > 0
    points = near.snap(invert(basis, coefficients, targets, anchors))
    if is_whole.any() and not is_whole.all():
        points = invert(basis, coefficients, targets, anchors, points, is_whole)
    return points


def draw_feasible(
    near: Neighbourhood,
    basis: Basis,
    coefficients: np.ndarray,
    targets: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Those of `draw` that meet the constraints.

    If the data lie beyond a bound or a constraint, the draws are centred on what is allowed.
    """
    middle = np.median(targets, axis=0, keepdims=True)
    centre = invert(basis, coefficients, middle, near.best[None])
    if ((centre == 0) | (centre == 1)).any():
        targets = targets - middle + basis(centre) @ coefficients
    points = draw(near, basis, coefficients, targets, rng)
    if (feasible := near.feasible(points)).mean() < _FEW_FEASIBLE:
        points = draw(near, basis, coefficients, targets - targets.mean(0) + coefficients[0], rng)
        feasible = near.feasible(points)
    return points[feasible]
