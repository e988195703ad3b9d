"""Sobol indices from the runs of Saltelli's design, with the seed's share set apart."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from calibrate.kinds.sweep.blocks import Block
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.factors import sources

_LEAST_ROWS = 8
_RESAMPLES = 500


class Share(NamedTuple):
    """A share of an output's variance, and its 95% interval.

    Attributes:
        value: the estimate, where 1 is all of the variance.
        low: the lower end of its interval.
        high: the upper end.
    """

    value: float
    low: float
    high: float


class Indices(NamedTuple):
    """Where the variance of one output comes from.

    Attributes:
        first_order: what each parameter explains alone.
        total: what each explains alone and together with other parameters.
        noise: what is left when all parameters are fixed, and only the seed changes.
    """

    first_order: dict[str, Share]
    total: dict[str, Share]
    noise: Share

    def describe(self) -> dict[str, Any]:
        """Internal: as JSON."""
        return {
            "first_order": {name: share._asdict() for name, share in self.first_order.items()},
            "total": {name: share._asdict() for name, share in self.total.items()},
            "noise": self.noise._asdict(),
        }


def sobol_indices(blocks: Iterable[Block], design: Design) -> dict[str, Indices]:
    """The indices of each output, from the rows of the design that have all their values."""
    names, size = list(sources(design.space)), design.settings.size
    results: dict[str, np.ndarray] = defaultdict(lambda: np.full(size, math.nan))
    for block in blocks:
        for output in block.outputs:
            results[output][block.numbers] = block.means(output)
    found = {}
    for output, values in results.items():
        rows = values.reshape(design.groups[0].points, -1)
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) >= _LEAST_ROWS:
            found[output] = _analyse((rows - rows.min()) / (np.ptp(rows) or 1), names, design.seed)
    return found


def _analyse(rows: np.ndarray, names: Sequence[str], seed: int) -> Indices:
    from scipy.stats import bootstrap

    low, high = bootstrap(
        [np.arange(len(rows))],
        lambda picks: _shares(rows[picks.astype(int)]),
        n_resamples=_RESAMPLES,
        batch=16,
        vectorized=False,
        method="percentile",  # BCa, as in SobolResult.bootstrap, takes memory of rows squared
        rng=np.random.default_rng(seed),
    ).confidence_interval
    *shares, noise = map(Share._make, np.column_stack([_shares(rows), low, high]).tolist())
    first_order, total = shares[: len(names)], shares[len(names) :]
    return Indices(
        dict(zip(names, first_order, strict=True)), dict(zip(names, total, strict=True)), noise
    )


def _shares(rows: np.ndarray) -> np.ndarray:
    """Each first-order index, each total index, and the share of noise.

    Every run of a row is set against the repeat of A, so every total includes the noise. A itself
    differs from its repeat by the seed alone: its total is the noise, and is taken off the others.
    """
    from scipy.stats import sobol_indices as saltelli

    # SciPy takes a power of two. Counting some rows twice adds no bias.
    count = 1 << (len(rows) - 1).bit_length()
    runs = np.resize(rows, (count, rows.shape[1])).T[:, None, :]
    indices = saltelli(func={"f_A": runs[-1], "f_B": runs[-2], "f_AB": runs[:-2]}, n=count)
    first, total = indices.first_order, indices.total_order
    return np.concatenate([first[:-1] - first[-1], total[:-1] - total[-1], total[-1:]])
