"""One valley's search distribution, which follows a response surface to the minimum.

Its mean takes Newton steps on the surface. Its shape tends to exp(−cost / temperature), which is
CMA-ES's natural-gradient step in closed form. The temperature follows the noise that a narrower
distribution would not escape. So the distribution stays wide enough to see a gradient through
constant noise, and to span the minima of single seeds. It shrinks where noise fades with the cost
or common random numbers cancel it. In constant noise it widens further for as long as a quadratic
fits, since width then costs no bias.
"""

from __future__ import annotations

import math

import numpy as np

from calibrate.optimizers.ga.distribution import Distribution
from calibrate.optimizers.ga.samples import Samples
from calibrate.optimizers.ga.surface import Surface

_SIGNAL = 0.28
"""The spread of the cost that is aimed at, over the lasting noise (tuned)."""
_TOLERATED_BIAS = 2.0
"""The gradient's squared bias over its variance, up to which the distribution widens (tuned)."""
_FIRST_WIDENING, _WIDENING, _MOST_WIDENING = 3.0, 1.15, 8.0
"""Factors of the temperature: at first, in a step and at most. Eight steps reach either end."""
_WARP_EVERY = 5
"""Steps between trials of other stretches, each of which costs a fit."""
_WARP_EVIDENCE = (-1.0, 0.25)
"""By how much stretched axes must lower the logarithm of the gradient's squared error, without and
with constant noise. They keep draws off a pole, but bend a wide quadratic (tuned)."""
_COVER = 1.2
"""The distribution's variance stays so many times that of the estimated minimum (tuned)."""
_LEARNING_RATE = 0.2
"""How far the precision goes towards its target in a step (tuned)."""
_MOST_SHRINKING = 4.0
"""Of a variance in one step, so that the next surface still has rows to rest on."""
_WIDEST = 0.2
"""The spread along an axis without effect. At 0.5 ± 2.5 spreads, it still covers the range."""
_PATH_GROWTH = 1.0
"""The longest step adds this share to the variance along it, as in CMA-ES's rank-one update."""
_RARE_LOSS_SPREAD = 0.15
"""The least spread once rare losses have shown. In a narrow distribution they strike all points of
a group or none, and so seem not to depend on the point."""
_DAMPING = 0.7
"""Times the temperature, added to the Hessian: a settled step goes 0.6 of the way (tuned)."""
_TRUST_RADIUS = 1.0
"""The longest step, in units of a typical draw's length (tuned)."""
_SLACK = 1.2
"""A step so many times too long is short enough, or the search for its length would not end."""
_NEAR_BOUND = 2.0
"""In standard deviations. A farther bound clips too few draws to matter."""
_CHOICE_STEP = 1.0
"""The most by which the logarithm of a choice's probability falls in a step."""
_DRAWS = 200
"""Enough to find the mean of the allowed part of a distribution to a tenth of its spread."""
_MOSTLY, _HARDLY = 0.8, 0.05
"""Shares of allowed draws: above the first they are left be, below the second too few to use."""
_TRUNCATION_RATE = 0.9
"""Faster than the learning rate, so that the distribution flattens against a constraint (tuned)."""
_ANSWER_ROUNDS, _ELITE = 10, 20
"""Of the cross-entropy method, with its usual best tenth. More rounds change little."""
_RETREAT = 0.7
"""Then the variance is halved."""
_FIRST_ROUNDS = 5
"""The first fit must find its variances from nothing. Later ones only follow them."""


class Refinement:
    """A distribution with its surface."""

    def __init__(
        self, samples: Samples, distribution: Distribution, rng: np.random.Generator
    ) -> None:
        self.samples, self.distribution, self.rng = samples, distribution, rng
        self.problem = samples.problem
        self.surface = Surface(samples, distribution, None, _FIRST_ROUNDS)
        self._widening, self._steps = _FIRST_WIDENING, 0
        self._had_rare_losses = False
        self.is_noisy = False
        """Whether one run's noise exceeds the cost's spread over the distribution."""

    def refit(self) -> None:
        """Take in the latest samples."""
        if self.samples.has_rare_losses == self._had_rare_losses:
            self.surface = Surface(self.samples, self.distribution, self.surface.variances, 1)
        else:  # the distribution has leapt, and the variances no longer hold
            self._had_rare_losses = self.samples.has_rare_losses
            self.surface = Surface(self.samples, self.distribution, None, _FIRST_ROUNDS)

    def step(self) -> None:
        """Move the distribution. The surface must be refitted before the next step."""
        if self._steps % _WARP_EVERY == 0:
            self._choose_warp()
        self._steps += 1
        old, surface = self.distribution, self.surface
        gradient, hessian = surface.derivatives()
        bias, noise = surface.gradient_errors()
        # Of heavy tails, a wider distribution would only let more pass as ordinary noise.
        is_constant = surface.constant_share > 0.5 and not self.samples.deepest_dip
        is_free = bias < _TOLERATED_BIAS * noise and is_constant
        factor = _WIDENING if is_free else 1 / _WIDENING
        self._widening = min(max(factor * self._widening, 1), _MOST_WIDENING)
        signal = math.sqrt(gradient @ gradient + (hessian**2).sum() / 2)
        self.is_noisy = signal < surface.error * math.sqrt(surface.runs)
        step, hessian, temperature = _newton(old, gradient, hessian, self._temperature())
        targets, axes = np.linalg.eigh(hessian / temperature + old.root.T @ old.root / _WIDEST**2)
        precisions = (1 + _LEARNING_RATE * (targets - 1)).clip(1 - _LEARNING_RATE, _MOST_SHRINKING)
        root = old.root @ axes / np.sqrt(precisions)
        choices = {axis: self._chances(axis, temperature) for axis in old.choices}
        shift = old.root @ step
        covariance = root @ root.T + _PATH_GROWTH * np.outer(shift, shift) / (len(step) + 2)
        if self.samples.has_rare_losses:
            covariance += np.diag((_RARE_LOSS_SPREAD**2 - covariance.diagonal()).clip(0))
        new = old.updated(old.mean + shift, covariance, choices)
        self.distribution = self._truncated(new)

    def answer(self) -> np.ndarray:
        """The surface's lowest point: the end of a Newton step, unless a draw is better.

        Draws settle discrete axes. The cross-entropy method leads them along a constraint.
        """
        distribution, surface, best = self.distribution, self.surface, self.promising(1)
        gradient, hessian = surface.derivatives()
        step = _newton(distribution, gradient, hessian, self._temperature() * _LEARNING_RATE)[0]
        ends = distribution.points(np.outer([0, 0.5, 1], step))
        for _ in range(_ANSWER_ROUNDS):
            points = self.problem.snap(np.vstack([ends, distribution.draw(_DRAWS, self.rng)]))
            allowed = surface.allows(points)
            elite = surface.best_first(np.vstack([best, points[allowed]]))[:_ELITE]
            best = elite[:1]
            if allowed.all():
                break
            distribution = distribution.refitted(elite, _TRUNCATION_RATE)
        return best[0]

    def promising(self, count: int) -> np.ndarray:
        """The simulated points that the surface rates best."""
        return self.surface.best_first(self.surface.points)[:count]

    def _choose_warp(self) -> None:
        """Take the stretch of the axes with which the gradient is surest."""
        count, variances = self.surface.count, self.surface.variances
        stays_wide = max(self.surface.constant_share, self.samples.has_rare_losses)
        evidence = float(np.interp(stays_wide, (0, 1), _WARP_EVIDENCE))

        def score(distribution: Distribution, surface: Surface) -> float:
            error = surface.gradient_errors()[0] / _TOLERATED_BIAS + surface.error**2 / count
            return math.log(error) + 2 * surface.log_unit + evidence * bool(distribution.stretch)

        for other in self.distribution.restretched():
            feasible = self.problem.feasible(self.problem.snap(other.draw(_DRAWS, self.rng)))
            if other.stretch and feasible.mean() < _MOSTLY:
                continue  # it would bend a flat feasible region
            surface = Surface(self.samples, other, variances, 1)
            if score(other, surface) < score(self.distribution, self.surface):
                self.distribution, self.surface = other, surface

    def _temperature(self) -> float:
        surface = self.surface
        lasting = self._widening**2 * surface.constant_share + surface.shared_share
        # With more runs a point the distribution narrows, though more slowly than the error falls.
        noise = math.sqrt(lasting) * surface.runs**0.25
        # At a temperature T, the cost's standard deviation over the distribution is T·√(d/2).
        for_signal = _SIGNAL * noise / math.sqrt(self.problem.dimension / 2)
        return surface.error * max(for_signal, math.sqrt(_COVER / surface.count))

    def _chances(self, axis: int, temperature: float) -> np.ndarray:
        chances = self.distribution.choices[axis]
        points = np.tile(self.distribution.centre, (len(chances), 1))
        points[:, axis] = (np.arange(len(chances)) + 0.5) / len(chances)
        costs = self.surface.costs(points)
        falls = (_LEARNING_RATE * (costs - costs.min()) / temperature).clip(max=_CHOICE_STEP)
        return chances ** (1 - _LEARNING_RATE) * np.exp(-falls)

    def _truncated(self, new: Distribution) -> Distribution:
        """Drawn back from constraints and from points that failed."""
        drawn = self.problem.snap(new.draw(_DRAWS, self.rng))
        allowed = drawn[self.surface.allows(drawn)]
        if len(allowed) < _HARDLY * _DRAWS:
            return self.distribution.moved(self.promising(1)[0], _RETREAT)
        if len(allowed) < _MOSTLY * _DRAWS:
            return new.refitted(allowed, 0).refitted(allowed, _TRUNCATION_RATE)
        return new


def _newton(
    distribution: Distribution, gradient: np.ndarray, hessian: np.ndarray, temperature: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """A damped step, the curvature behind it, and a temperature at which it is short enough."""
    curvatures, axes = np.linalg.eigh(hessian)
    convex = (axes * curvatures.clip(0)) @ axes.T
    root, along_axes = distribution.root, distribution.inverse_root @ gradient
    room = np.where(along_axes > 0, distribution.mean, 1 - distribution.mean)
    pushes = np.abs(along_axes) * (room**2 < _NEAR_BOUND**2 * distribution.covariance.diagonal())
    radius = _TRUST_RADIUS * math.sqrt(len(gradient) + 2)
    while True:
        # A bound ahead acts as curvature (Coleman and Li, 1996). On the bound, this gives the
        # variance of exp(−cost / temperature), which is then an exponential distribution.
        hessian = convex + (root.T * (pushes**2 / (temperature + pushes * room))) @ root
        curvatures, axes = np.linalg.eigh(hessian)
        step = -axes @ (gradient @ axes / (curvatures.clip(0) + _DAMPING * temperature))
        excess = float(np.linalg.norm(step)) / radius
        if not excess > _SLACK:
            return step, hessian, temperature
        temperature *= excess
