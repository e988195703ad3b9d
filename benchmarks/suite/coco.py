"""A selection of COCO's bbob and bbob-noisy functions (instance 1), shifted to a minimum of 0.

COCO draws its noise from one global stream and hides the noise-free value. So a noisy function
here is COCO's noiseless one under COCO's noise model, drawn from the seed and the point together:
a run can be repeated, and shared seeds cancel nothing.
"""

import zlib
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from benchmarks.suite.case import Case

Noise = Callable[[float, int, np.random.Generator], float]


def _gaussian(strength: float, value: float, dimension: int, rng: np.random.Generator) -> float:
    return value * np.exp(strength * rng.normal())


def _moderate_uniform(value: float, dimension: int, rng: np.random.Generator) -> float:
    exponent = 0.01 * (0.49 + 1 / dimension) * rng.random()
    return value * rng.random() ** 0.01 * max(1, (1e9 / (value + 1e-99)) ** exponent)


def _severe_cauchy(value: float, dimension: int, rng: np.random.Generator) -> float:
    return value + max(0, 1000 + (rng.random() < 0.2) * rng.standard_cauchy())


# bbob function: dimension. One or two from each of its five classes.
NOISELESS = {3: 3, 7: 5, 8: 5, 10: 10, 15: 5, 21: 5}
# bbob-noisy function: the bbob function under it, dimension, noise.
NOISY: dict[int, tuple[int, int, Noise]] = {
    105: (8, 3, _moderate_uniform),
    107: (1, 10, partial(_gaussian, 1.0)),
    109: (1, 5, _severe_cauchy),
    113: (7, 5, partial(_gaussian, 1.0)),
    119: (14, 5, partial(_gaussian, 1.0)),
    128: (21, 3, partial(_gaussian, 1.0)),
}


@cache
def _problem(function: int, dimension: int):
    import cocoex

    return cocoex.BareProblem("bbob", function, dimension, 1)


def value(function: int, x: np.ndarray, seed: int = 0) -> float:
    """How far a bbob function lies above its minimum."""
    problem = _problem(function, len(x))
    return max(float(problem(x)) - problem.best_value(), 0.0)


def _noisy_value(function: int, noise: Noise, x: np.ndarray, seed: int) -> float:
    rng = np.random.default_rng([seed, zlib.crc32(x.tobytes())])
    return float(noise(value(function, x), len(x), rng))


def noiseless() -> list[Case]:
    return [
        Case(
            f"f{function}",
            "bbob",
            partial(value, function),
            [(-5, 5)] * dimension,
            deterministic=True,
            noise_free=partial(value, function),
            optimum=0.0,
        )
        for function, dimension in NOISELESS.items()
    ]


def noisy() -> list[Case]:
    return [
        Case(
            f"f{number}",
            "bbob-noisy",
            partial(_noisy_value, function, noise),
            [(-5, 5)] * dimension,
            noise_free=partial(value, function),
            optimum=0.0,
        )
        for number, (function, dimension, noise) in NOISY.items()
    ]
