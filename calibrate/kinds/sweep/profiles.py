"""What the plots of a sweep show: histograms, and an output along each parameter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from calibrate.kinds.sweep.blocks import Block
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.groups import LATTICES
from calibrate.kinds.sweep.moments import Moments

_MOST_BARS = 60
_MOST_SLICES = 25


class Histogram:
    """Counts of an output: by whole number if it has few, and by decade if its tail is long."""

    def __init__(self, moments: Moments) -> None:
        low, high = moments.min, moments.max
        self.log = low > 0 and high > 1000 * low and moments.skewness > 2
        bars = min(_MOST_BARS, max(5, round(2 * moments.count ** (1 / 3))))
        if high - low <= 1e-12 * abs(high):
            low, high, bars = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2, 15
        self._edges = (np.geomspace if self.log else np.linspace)(low, high, bars + 1)
        self._counts = np.zeros(bars, dtype=int)
        self._least = moments.min
        span = moments.max - moments.min
        self._by_number = np.zeros(int(span) + 1, dtype=int) if 0 < span < _MOST_BARS else None

    def add(self, values: np.ndarray) -> None:
        """Count those that are finite."""
        values = values[np.isfinite(values)]
        self._counts += np.histogram(values, self._edges)[0]
        if self._by_number is not None and (values == values.round()).all():
            offsets = (values - self._least).astype(int)
            self._by_number += np.bincount(offsets, minlength=len(self._by_number))
        else:
            self._by_number = None

    def bars(self) -> tuple[np.ndarray, np.ndarray]:
        """The counts, and the edges between them."""
        if self._by_number is None:
            return self._counts, self._edges
        return self._by_number, self._least - 0.5 + np.arange(len(self._by_number) + 1)


class Effect:
    """An output's least, mean and greatest value in each slice of one parameter's range."""

    def __init__(self, axis: int, slices: int) -> None:
        self._axis, self._slices = axis, slices
        self._sums = np.zeros((3, self._slices))
        self._least, self._most = np.full(self._slices, math.inf), np.full(self._slices, -math.inf)

    def add(self, points: np.ndarray, values: np.ndarray, output: np.ndarray) -> None:
        """Take in the output at these points of the unit cube, which have these values."""
        slices = np.clip((points[:, self._axis] * self._slices).astype(int), 0, self._slices - 1)
        for sums, weights in zip(self._sums, (None, values[:, self._axis], output), strict=True):
            sums += np.bincount(slices, weights, self._slices)
        np.minimum.at(self._least, slices, output)
        np.maximum.at(self._most, slices, output)

    def curves(self) -> tuple[np.ndarray, ...]:
        """For each slice with points: the parameter, and the least, mean and greatest output."""
        seen = self._sums[0] > 0
        counts, places, totals = self._sums[:, seen]
        return places / counts, self._least[seen], totals / counts, self._most[seen]


def profiles(
    blocks: Iterable[Block], design: Design, outputs: Mapping[str, Moments]
) -> tuple[dict[str, Histogram], dict[str, Effect]]:
    """The histogram of each output, and the effect of each parameter on the first."""
    histograms = {name: Histogram(moments) for name, moments in outputs.items()}
    space, lead = design.space, next(iter(outputs))
    effects = {
        name: Effect(axis, _slices(design, axis, outputs[lead].count))
        for axis, name in enumerate(space.names)
    }
    for block in blocks:
        for name, histogram in histograms.items():
            histogram.add(block.means(name))
        output = block.means(lead)
        values, output = block.values[np.isfinite(output)], output[np.isfinite(output)]
        points = space.points(values)
        for effect in effects.values():
            effect.add(points, values, output)
    return histograms, effects


def _slices(design: Design, axis: int, n_points: int) -> int:
    """One for each value of a parameter that takes few, and else as many as the points can fill."""
    space = design.space
    (group,) = (each for each in design.groups if space.names[axis] in each.parameters)
    distinct = group.points if group.kind in LATTICES else int(space.levels[axis])
    if space.unordered[axis] or 0 < distinct <= _MOST_BARS:
        return distinct
    return min(_MOST_SLICES, max(4, n_points // 30))
