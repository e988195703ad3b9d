"""Long sequences and permutations that are read by position, in constant memory."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

_PAGE = 4096  # a power of two, as Sobol points want
_FEISTEL_ROUNDS = 6


class Stream:
    """An endless sequence of points in the unit cube."""

    def __init__(self, kind: str, dimension: int, key: tuple[int, ...]) -> None:
        self._kind, self._dimension, self._key = kind, dimension, key
        self._page = functools.lru_cache(maxsize=2)(self._draw_page)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stream, (self._kind, self._dimension, self._key)  # without the cached pages

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        pages, offsets = np.divmod(positions, _PAGE)
        points = np.empty((len(positions), self._dimension))
        for page in np.unique(pages).tolist():
            points[pages == page] = self._page(page)[offsets[pages == page]]
        return points

    def _draw_page(self, page: int) -> np.ndarray:
        if self._kind == "random":
            return np.random.default_rng([*self._key, page]).random((_PAGE, self._dimension))
        if self._engine.num_generated > page * _PAGE:
            self._engine.reset()
        while self._engine.num_generated < page * _PAGE:
            self._engine.fast_forward(_PAGE)  # Halton's draws all that it skips
        return self._engine.random(_PAGE)

    @functools.cached_property
    def _engine(self) -> Any:
        from scipy.stats import qmc

        engine = qmc.Sobol if self._kind == "sobol" else qmc.Halton
        return engine(self._dimension, rng=np.random.default_rng(self._key))


def shuffled(positions: np.ndarray, size: int, key: tuple[int, ...]) -> np.ndarray:
    """Where a random permutation of range(size) takes `positions`.

    A Feistel network permutes a larger range, and is applied again to whatever lands outside.
    """
    bits = max(4, ((size - 1).bit_length() + 1) // 2)
    salts = np.random.SeedSequence(key).generate_state(_FEISTEL_ROUNDS, np.uint64)
    result = positions.astype(np.uint64)
    outside = np.arange(len(result))
    while len(outside):
        left, right = np.divmod(result[outside], 1 << bits)
        for salt in salts:
            left, right = right, left ^ (_mix(right + salt) >> (64 - bits))
        result[outside] = left << bits | right
        outside = outside[result[outside] >= size]
    return result.astype(np.int64)


def _mix(words: np.ndarray) -> np.ndarray:
    """The multiplications of SplitMix64, after which the high bits depend on all bits."""
    words = (words ^ words >> 30) * 0xBF58476D1CE4E5B9
    return (words ^ words >> 27) * 0x94D049BB133111EB
