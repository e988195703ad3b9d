"""A sweep's points: each setting of the expensive parameters with each variation of the cheap."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibrate.core.space import Space, as_columns
from calibrate.kinds.sweep.factors import CORE, Factor, Sample, make_factor
from calibrate.kinds.sweep.groups import LATTICES, Group, first_sequence

_MOST_VARIATIONS = 2**16
_MOST_VARIATION_RUNS = 2**20


class Product:
    """All combinations of some factors, the last varying fastest. Of none, there is one."""

    def __init__(self, factors: Sequence[Factor], refined: Collection[Factor]) -> None:
        self.factors, self._refined = factors, refined
        self.size = math.prod(factor.size for factor in factors)
        self.ranges = {name: span for f in factors for name, span in f.space.ranges.items()}

    def values(self, positions: np.ndarray) -> np.ndarray:
        """The parameters' values, one row a position."""
        parts = [np.empty((len(positions), 0))]
        for factor, own in self._split(positions):
            distinct, where = np.unique(own, return_inverse=True)
            parts.append(factor.values(distinct)[where])
        return np.hstack(parts)

    def columns(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Rows of values as an array for each name."""
        return as_columns(self.ranges, values)

    def depths(self, positions: np.ndarray) -> np.ndarray:
        """How many times the design can be coarsened before each point drops out."""
        own = [f.depths(part) for f, part in self._split(positions) if f in self._refined]
        return np.minimum.reduce([np.full(len(positions), CORE), *own])

    def seed_numbers(self, positions: np.ndarray) -> np.ndarray:
        """Points with the same number get the same seeds."""
        return self.factors[0].seed_numbers(positions) if len(self.factors) == 1 else positions

    def scattered(self, count: int) -> list[int]:
        """Up to `count` positions from all over the ranges."""
        rng, positions = np.random.default_rng(0), np.zeros(count, dtype=int)
        for factor in self.factors:
            positions = positions * factor.size + rng.integers(factor.spread, size=count)
        return list(dict.fromkeys(positions.tolist()))

    def _split(self, positions: np.ndarray) -> Iterator[tuple[Factor, np.ndarray]]:
        stride = self.size
        for factor in self.factors:
            stride //= factor.size
            yield factor, positions // stride % factor.size


@dataclass(frozen=True)
class Design:
    """The product of `groups`. Extending its first sequence moves no point and changes no seed."""

    space: Space
    groups: Sequence[Group]
    cheap: Sequence[str]
    """The parameters whose variations share one run of the expensive stage."""
    replications: int
    seed: int
    grid: int = 0
    """How often the resolution was halved. Only designs of the same grid share their runs."""

    @cached_property
    def settings(self) -> Product:
        """The combinations of the expensive parameters."""
        return self._product(cheap=False)

    @cached_property
    def variations(self) -> Product:
        """The combinations of the cheap parameters."""
        return self._product(cheap=True)

    @property
    def n_simulations(self) -> int:
        """Before constraints take any away."""
        return self.settings.size * self.variations.size * self.replications

    @property
    def is_lattice(self) -> bool:
        """Whether chance has no part in the points."""
        return all(group.kind in LATTICES for group in self.groups)

    def refinements(self) -> list[Design]:
        """Ever finer designs that end with this one."""
        if isinstance(sequence := self._sequence, Sample):
            return [*(self._resized(step) for step in sequence.steps), self]
        halved = [factor.halved() for factor in self._factors]
        if halved == list(self.groups):
            return [self]
        return [*replace(self, groups=halved, grid=self.grid + 1).refinements(), self]

    def tiles(self, most_calls: int, most_simulations: int) -> Iterator[tuple[range, range]]:
        """Ranges of settings and of variations that cover the design, in order."""
        count = self.variations.size
        strips = [self.strip(first) for first in range(0, count, self._strip_width)]
        calls = min(most_calls, most_simulations // len(strips[0]))
        height = max(1, calls // self.replications)
        for start in range(0, self.settings.size, height):
            for strip in strips:
                yield range(start, min(start + height, self.settings.size)), strip

    def strip(self, first: int) -> range:
        """As many variations as one call of the model takes."""
        return range(first, min(first + self._strip_width, self.variations.size))

    def join(self, settings: np.ndarray, variations: np.ndarray) -> np.ndarray:
        """The values of each setting with each variation, as rows in the order of the space."""
        names = self.space.names
        values = np.empty((len(settings), len(variations), len(names)))
        values[..., [names.index(name) for name in self.settings.ranges]] = settings[:, None]
        values[..., [names.index(name) for name in self.variations.ranges]] = variations
        return self.space.couple(values.reshape(-1, len(names)))

    def params(self, settings: np.ndarray) -> list[dict[str, Any]]:
        """The values of some settings as the dicts that a model takes, less the cheap ones."""
        columns = self.space.columns(self.join(settings, np.zeros((1, len(self.cheap)))))
        cells = {
            n: c.tolist() if c.ndim == 1 else c for n, c in columns.items() if n not in self.cheap
        }
        return [{name: cells[name][row] for name in cells} for row in range(len(settings))]

    @property
    def _strip_width(self) -> int:
        return min(_MOST_VARIATIONS, _MOST_VARIATION_RUNS // self.replications)

    @cached_property
    def _factors(self) -> list[Factor]:
        return [make_factor(g, self.space, (self.seed, i)) for i, g in enumerate(self.groups)]

    @property
    def _sequence(self) -> Factor | None:
        index = first_sequence(self.groups)
        return None if index is None else self._factors[index]

    def _product(self, cheap: bool) -> Product:
        factors = [f for f in self._factors if (f.space.names[0] in self.cheap) == cheap]
        factors.sort(key=lambda factor: factor is not self._sequence)
        return Product(factors, [self._sequence] if self._sequence else factors)

    def _resized(self, points: int) -> Design:
        index = first_sequence(self.groups)
        groups = [g._replace(points=points) if i == index else g for i, g in enumerate(self.groups)]
        return replace(self, groups=groups)
