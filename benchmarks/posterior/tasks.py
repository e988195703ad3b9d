"""Seven tasks of Lueckmann et al., "Benchmarking Simulation-Based Inference" (AISTATS 2021)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Task:
    """A prior for each parameter, and a simulator of one row of data."""

    priors: list[Any]
    simulate: Callable[[np.ndarray, np.random.Generator], np.ndarray]

    @property
    def names(self) -> list[str]:
        return [f"theta{index + 1}" for index in range(len(self.priors))]

    def ranges(self) -> dict[str, tuple[float, float]]:
        """The priors' supports, without tails of 10⁻⁹ where they are endless."""
        ends = [
            p.support() if np.isfinite(p.support()).all() else p.ppf([1e-9, 1 - 1e-9])
            for p in self.priors
        ]
        return {
            name: (float(low), float(high))
            for name, (low, high) in zip(self.names, ends, strict=True)
        }

    def model(self, params: dict[str, float], seed: int) -> dict[str, np.ndarray]:
        theta = np.array([params[name] for name in self.names])
        return {"x": self.simulate(theta, np.random.default_rng(seed))}


def gaussian_linear(theta, rng):
    return rng.normal(theta, math.sqrt(0.1))


def gaussian_mixture(theta, rng):
    return rng.normal(theta, 1.0 if rng.random() < 0.5 else 0.1)


def two_moons(theta, rng):
    angle, radius = rng.uniform(-math.pi / 2, math.pi / 2), rng.normal(0.1, 0.01)
    shift = np.array([-abs(theta[0] + theta[1]), theta[1] - theta[0]]) / math.sqrt(2)
    return shift + np.array([radius * math.cos(angle) + 0.25, radius * math.sin(angle)])


def slcp(theta, rng):
    first, second = theta[2] ** 2, theta[3] ** 2
    shared = math.tanh(theta[4]) * first * second
    root = np.linalg.cholesky([[first**2 + 1e-6, shared], [shared, second**2 + 1e-6]])
    return (theta[:2] + rng.standard_normal((4, 2)) @ root.T).ravel()


@numba.njit(cache=True)
def _predation(start, rates, interval, steps):
    """Ten states of x′ = ax − bxy, y′ = dxy − cy, by Runge–Kutta on the logarithms."""
    a, b, c, d = rates
    u, v, h = math.log(start[0]), math.log(start[1]), interval / steps
    states = np.empty((2, 10))
    for time in range(10):
        states[0, time], states[1, time] = math.exp(u), math.exp(v)
        for _ in range(steps):
            u1, v1 = a - b * math.exp(v), d * math.exp(u) - c
            u2, v2 = a - b * math.exp(v + h / 2 * v1), d * math.exp(u + h / 2 * u1) - c
            u3, v3 = a - b * math.exp(v + h / 2 * v2), d * math.exp(u + h / 2 * u2) - c
            u4, v4 = a - b * math.exp(v + h * v3), d * math.exp(u + h * u3) - c
            u += h / 6 * (u1 + 2 * u2 + 2 * u3 + u4)
            v += h / 6 * (v1 + 2 * v2 + 2 * v3 + v4)
    return states


def sir(theta, rng):
    # The SIR equations are those of predation with no births of prey.
    beta, gamma = theta
    infected = _predation((1 - 1e-6, 1e-6), (0.0, beta, gamma, beta), 17.0, 100)[1]
    return rng.binomial(1000, np.clip(infected, 0, 1)).astype(float)


def lotka_volterra(theta, rng):
    states = _predation((30.0, 1.0), tuple(theta), 2.1, 100)
    return rng.lognormal(np.log(np.clip(states.ravel(), 1e-10, 1e4)), 0.1)


def _lognormal(log_median: float, sd: float) -> Any:
    return stats.lognorm(sd, scale=math.exp(log_median))


TASKS = {
    "gaussian_linear": Task([stats.norm(0, math.sqrt(0.1))] * 10, gaussian_linear),
    "gaussian_linear_uniform": Task([stats.uniform(-1, 2)] * 10, gaussian_linear),
    "gaussian_mixture": Task([stats.uniform(-10, 20)] * 2, gaussian_mixture),
    "two_moons": Task([stats.uniform(-1, 2)] * 2, two_moons),
    "slcp": Task([stats.uniform(-3, 6)] * 5, slcp),
    "sir": Task([_lognormal(math.log(0.4), 0.5), _lognormal(math.log(0.125), 0.2)], sir),
    "lotka_volterra": Task([_lognormal(m, 0.5) for m in (-0.125, -3, -0.125, -3)], lotka_volterra),
}
