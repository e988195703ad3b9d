"""The points of one group of parameters, made when asked for, so that none need be held."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from calibrate.core.space import Space
from calibrate.kinds.sweep.groups import LATTICES, SALTELLI, Group
from calibrate.kinds.sweep.streams import Stream, shuffled

FIRST_STEP = 32
"""The fewest points of a sample whose moments are worth comparing."""
CORE = 64
"""The depth of the points that every coarser design has."""


class Factor(ABC):
    """An ordered list of `size` points."""

    def __init__(self, group: Group, space: Space, key: tuple[int, int]) -> None:
        self.group, self.size, self._key = group, group.points, key
        self.space = Space({name: space.ranges[name] for name in group.parameters})

    @abstractmethod
    def values(self, positions: np.ndarray) -> np.ndarray:
        """The parameters' values, one row a position."""

    @abstractmethod
    def subsets(self, positions: np.ndarray) -> list[np.ndarray]:
        """For each coarser design that lies within this one, which positions are in it."""

    @abstractmethod
    def halved(self) -> Group:
        """A design of this kind at half the resolution, or this one if it is coarse already."""

    @property
    def spread(self) -> int:
        """How many of the first points it takes to reach all over the ranges."""
        return self.size

    def seed_numbers(self, positions: np.ndarray) -> np.ndarray:
        """Points with the same number get the same seeds."""
        return positions

    def depths(self, positions: np.ndarray) -> np.ndarray:
        """How many times the design can be coarsened before each point drops out."""
        subsets = self.subsets(positions)
        depths = sum(subsets, np.zeros(len(positions), dtype=int))
        return np.where(depths == len(subsets), CORE, depths)


class Axis(Factor):
    """Evenly spaced values of one parameter: with both ends, or at the centres of equal cells."""

    @property
    def _has_ends(self) -> bool:
        return self.group.kind == "lattice" and not self.space.unordered[0]

    def values(self, positions: np.ndarray) -> np.ndarray:
        parts = self.size - 1 if self._has_ends else 2 * self.size
        steps = (positions if self._has_ends else 2 * positions + 1).tolist()
        return np.array([self._spaced(steps, parts)], dtype=float).T

    def _spaced(self, steps: list[int], parts: int) -> list[float]:
        low, high = self.space.low.item(), self.space.high.item()
        if levels := self.space.levels.item():
            if self._has_ends:
                return [low + round(step * (levels - 1) / parts) for step in steps]
            return [low + step * levels // parts for step in steps]
        if self.space.log[0]:
            rough = self.space.values(np.array(steps)[:, None] / parts).ravel()
            return np.clip([float(f"{value:.14g}") for value in rough], low, high).tolist()
        # In exact decimals, so that the value after 3.2 is 3.3 and not 3.3000000000000003.
        (a, b), (c, d) = (Fraction(repr(end)).as_integer_ratio() for end in (low, high))
        return [(a * d * (parts - step) + c * b * step) / (b * d * parts) for step in steps]

    def subsets(self, positions: np.ndarray) -> list[np.ndarray]:
        if self.space.unordered[0]:
            return []
        if self._has_ends:
            return [positions % stride == 0 for stride in np.cumprod(_primes_of(self.size - 1))]
        # A merged cell's centre is one of the centres only if it merges an odd number of cells.
        strides = np.cumprod([prime for prime in _primes_of(self.size) if prime > 2])
        return [positions % stride == stride // 2 for stride in strides]

    def halved(self) -> Group:
        if self.space.unordered[0] or self.size < 5:
            return self.group
        return self.group._replace(points=math.ceil(self.size / 2))


class Sample(Factor):
    """The first points of an endless sequence: scrambled Sobol, scrambled Halton or random."""

    def __init__(self, group: Group, space: Space, key: tuple[int, int]) -> None:
        super().__init__(group, space, key)
        self._stream = self._open_stream()

    def _open_stream(self) -> Stream:
        return Stream(self.group.kind, len(self.space.names), self._key)

    @property
    def steps(self) -> list[int]:
        """The doubling sizes on the way to the whole."""
        return [FIRST_STEP << k for k in range(CORE) if FIRST_STEP << k < self.group.points]

    @property
    def spread(self) -> int:
        return min(self.size, 32 * FIRST_STEP)

    def values(self, positions: np.ndarray) -> np.ndarray:
        return self.space.values(self._stream[positions])

    def subsets(self, positions: np.ndarray) -> list[np.ndarray]:
        return [positions < step for step in self.steps]

    def halved(self) -> Group:
        if self.size < 2 * FIRST_STEP:
            return self.group
        return self.group._replace(points=self.size // 2)


class Latin(Sample):
    """A Latin hypercube: along each parameter, one point in each of `size` equal cells."""

    def _open_stream(self) -> Stream:
        return Stream("random", len(self.space.names), self._key)

    def values(self, positions: np.ndarray) -> np.ndarray:
        axes = range(len(self.space.names))
        cells = np.column_stack([shuffled(positions, self.size, (*self._key, a)) for a in axes])
        return self.space.values((cells + self._stream[positions]) / self.size)


class Saltelli(Sample):
    """Saltelli's design for Sobol indices. From two Sobol points A and B, each row runs

    A with each of the `sources` in turn taken from B, and A itself, all with one seed;
    then B, and A again, each with a seed of its own.
    """

    def __init__(self, group: Group, space: Space, key: tuple[int, int]) -> None:
        super().__init__(group, space, key)
        self._sources = list(sources(space).values())
        self.width = len(self._sources) + 3
        self.size = group.points * self.width

    def _open_stream(self) -> Stream:
        return Stream("sobol", 2 * len(self.space.names), self._key)

    def values(self, positions: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod(positions, self.width)
        a, b = np.hsplit(self._stream[rows], 2)
        from_b = np.zeros((self.width, len(self.space.names)), dtype=bool)
        for column, axes in enumerate(self._sources):
            from_b[column, axes] = True
        from_b[-2] = True
        return self.space.values(np.where(from_b[columns], b, a))

    def seed_numbers(self, positions: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod(positions, self.width)
        return 3 * rows + np.maximum(0, columns - (self.width - 3))

    def subsets(self, positions: np.ndarray) -> list[np.ndarray]:
        return super().subsets(positions // self.width)


def sources(space: Space) -> dict[str, list[int]]:
    """What gets a Sobol index, with its axes. Shares or ordered values cannot vary one by one."""
    coupled = (array for array in space.arrays.values() if array.is_coupled)
    wholes = {element: array.name for array in coupled for element in array.elements}
    found: dict[str, list[int]] = {}
    for axis, name in enumerate(space.names):
        found.setdefault(wholes.get(name, name), []).append(axis)
    return found


def make_factor(group: Group, space: Space, key: tuple[int, int]) -> Factor:
    """The points of `group`. `key` decides whatever is random about them."""
    if group.kind in LATTICES:
        return Axis(group, space, key)
    return {"latin": Latin, SALTELLI: Saltelli}.get(group.kind, Sample)(group, space, key)


def _primes_of(number: int) -> list[int]:
    for prime in range(2, math.isqrt(number) + 1):
        if number % prime == 0:
            return [prime, *_primes_of(number // prime)]
    return [number] if number > 1 else []
