"""Random numbers that are a pure function of a key and a counter (SplitMix64).

Each agent or kind of event has a key of its own, so its numbers stay the same when a change of
parameters makes others draw more or fewer. Runs with the same seed thus have common random numbers,
and most noise cancels in their difference.
"""

import math
from typing import Any

import numpy as np

from simulators.compiled import kernel

Key = Any
"""A seed, or a `np.uint64` from `bits`."""

Counter = int | np.integer

_LARGEST_EXACT_MEAN = 100.0
# Numba compiles a function again for each plain int that it is given as a constant.
_FIRST, _SECOND = np.arange(2)


@kernel()
def bits(key: Key, counter: Counter) -> np.uint64:
    """Output number `counter` of the stream `key`. It can be the key of a further stream."""
    z = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel()
def uniform(key: Key, counter: Counter) -> float:
    """Uniform on the open interval (0, 1)."""
    return (float(np.int64(bits(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel()
def exponential(key: Key, counter: Counter) -> float:
    """Exponential with mean 1."""
    return -math.log(uniform(key, counter))


@kernel()
def normal(key: Key, counter: Counter) -> float:
    """Standard normal, by Box and Muller's method."""
    pair = bits(key, counter)
    return math.sqrt(2 * exponential(pair, _FIRST)) * math.cos(2 * math.pi * uniform(pair, _SECOND))


@kernel()
def binomial(trials: float, chance: float, key: Key, counter: Counter) -> float:
    """Binomial by inversion, so that close arguments give close counts.

    Exact up to a mean of 100; beyond that, a normal corrected for skewness.
    """
    rare = min(chance, 1 - chance)
    if rare <= 0:
        count = 0.0
    elif trials * rare > _LARGEST_EXACT_MEAN:
        z = normal(key, counter)
        spread = math.sqrt(trials * chance * (1 - chance))
        near = trials * chance + spread * z + (1 - 2 * chance) * (z * z - 1) / 6
        return min(max(np.floor(near + 0.5), 0.0), trials)
    else:
        left = uniform(key, counter) if chance <= 0.5 else 1 - uniform(key, counter)
        count, mass = 0.0, math.exp(trials * math.log1p(-rare))
        while left > mass > 0 and count < trials:
            left -= mass
            mass *= (trials - count) / (count + 1) * rare / (1 - rare)
            count += 1
    return count if chance <= 0.5 else trials - count
