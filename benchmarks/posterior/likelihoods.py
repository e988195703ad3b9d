"""Models whose likelihood can be computed, and their posteriors on a grid."""

from __future__ import annotations

import math

import numba
import numpy as np

PEOPLE, FIRST_CASES, DAYS = 60, 2, 14


@numba.njit(cache=True)
def outbreak(beta, gamma, seed):
    """The number infected on each day of a Markov SIR epidemic, by Gillespie's method."""
    np.random.seed(seed)  # noqa: NPY002  (Numba's own generator)
    susceptible, infected, time = PEOPLE - FIRST_CASES, FIRST_CASES, 0.0
    curve = np.zeros(DAYS)
    while infected and time < DAYS:
        infection = beta * susceptible * infected / PEOPLE
        rate = infection + gamma * infected
        curve[int(time) :] = infected
        time += np.random.exponential(1 / rate)  # noqa: NPY002
        if np.random.random() * rate < infection:  # noqa: NPY002
            susceptible, infected = susceptible - 1, infected + 1
        else:
            infected -= 1
    curve[int(time) :] = 0
    return curve


@numba.njit(cache=True, fastmath=True)
def outbreak_log_likelihood(beta, gamma, emissions):
    """The forward algorithm on the master equation, which is solved by uniformisation.

    `emissions[day, i]` is the chance of that day's datum when i are infected.
    """
    fastest, total = (beta / 4 + gamma) * PEOPLE, 0.0
    # Rows count the susceptible, and columns the infected from −1, so that each has neighbours.
    chance, term, after, infection, recovery = np.zeros((5, PEOPLE + 2, PEOPLE + 3))
    for s in range(PEOPLE + 1):
        for i in range(PEOPLE - s + 1):
            infection[s, i + 1] = beta * s * i / PEOPLE / fastest
            recovery[s, i + 1] = gamma * i / fastest
    chance[PEOPLE - FIRST_CASES, FIRST_CASES + 1] = 1.0
    for day in range(DAYS):
        term[:], weight = chance, math.exp(-fastest)
        chance[:] = 0.0
        for jumps in range(int(fastest + 7 * math.sqrt(fastest) + 10)):
            for s in range(PEOPLE + 1):
                for i in range(PEOPLE - s + 1):
                    chance[s, i + 1] += weight * term[s, i + 1]
                    after[s, i + 1] = (
                        term[s, i + 1] * (1 - infection[s, i + 1] - recovery[s, i + 1])
                        + term[s + 1, i] * infection[s + 1, i]
                        + term[s, i + 2] * recovery[s, i + 2]
                    )
            term, after, weight = after, term, weight * fastest / (jumps + 1)
        chance[:, 1:-1] *= emissions[day]
        if chance.sum() <= 0:
            return -1e300
        total += math.log(chance.sum())
        chance /= chance.sum()
    return total


def draws_from_grid(log_density, ranges, count=20_000):
    """Draws from a density on a box. Coarse grids close in on its mass, for a fine one."""
    low, high = np.array(ranges, dtype=float).T
    for points in (11, 11, 25) if len(low) == 2 else (21, 21, 21, 41):
        cell = (high - low) / points
        axes = low[:, None] + cell[:, None] * (np.arange(points) + 0.5)
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(low))
        logs = np.array([log_density(point) for point in grid])
        held = grid[logs > logs.max() - 12]
        low = np.maximum(low, held.min(axis=0) - 1.5 * cell)
        high = np.minimum(high, held.max(axis=0) + 1.5 * cell)
    rng, weights = np.random.default_rng(0), np.exp(logs - logs.max())
    centres = rng.choice(grid, count, p=weights / weights.sum())
    return centres + cell * rng.uniform(-0.5, 0.5, centres.shape)


@numba.njit(cache=True)
def autoregressive(mean, memory, sd, seed):
    """300 steps of an AR(1) process from 0."""
    np.random.seed(seed)  # noqa: NPY002
    series, value = np.empty(300), 0.0
    for step in range(len(series)):
        value = mean + memory * (value - mean) + sd * np.random.standard_normal()  # noqa: NPY002
        series[step] = value
    return series


@numba.njit(cache=True)
def ricker(rate, capacity, sd, seed):
    """200 generations of a noisy Ricker map from 1, which is chaotic for rates above 2.7."""
    np.random.seed(seed)  # noqa: NPY002
    series, size = np.empty(200), 1.0
    for step in range(len(series)):
        size *= math.exp(rate * (1 - size / capacity) + sd * np.random.standard_normal())  # noqa: NPY002
        series[step] = size
    return series


def logistic(rate, capacity, first, seed):
    """Twelve days of logistic growth, whatever the seed."""
    return capacity / (1 + (capacity / first - 1) * np.exp(-rate * np.arange(12)))
