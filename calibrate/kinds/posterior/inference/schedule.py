"""How a budget is split into rounds."""

from __future__ import annotations

import numpy as np

ROUNDS = 11
"""After the first. More would narrow the region faster, but each costs a fit of the surrogates."""
FIRST_SHARE = 0.04
EXPLORING_SHARE = 0.15
"""A deterministic model needs few runs near its modes, so more go into finding them all."""


def least_round(dimension: int) -> int:
    """Enough runs for a linear regression with some held out."""
    return 8 * (dimension + 3)


def first_round(budget: int, dimension: int, deterministic: bool) -> int:
    """How many runs are drawn from the prior."""
    share = EXPLORING_SHARE if deterministic else FIRST_SHARE
    return min(budget, max(least_round(dimension), round(share * budget)))


def later_rounds(runs: int, dimension: int, deterministic: bool) -> list[int]:
    """The sizes of the rounds that share `runs`. They grow, as later ones are better placed."""
    least = least_round(dimension) // (2 if deterministic else 1)
    rounds = int(np.clip(runs // least, 1, ROUNDS * (2 if deterministic else 1)))
    smallest = min(max(least, runs / rounds / 2), runs / rounds) if rounds > 1 else runs
    sizes = np.linspace(2 * runs / rounds - smallest, smallest, rounds)[::-1]
    return [
        size for size in np.diff(np.r_[0, sizes].cumsum().round()).astype(int).tolist() if size > 0
    ]
