"""Warns of parameters that the data do not fix, and tells that from a budget that was too small."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from calibrate.core.space import Space
from calibrate.kinds.fit.analysis.intervals import (
    NORMAL_WIDTH,
    Intervals,
    as_correlations,
    covered,
    whole_range,
)
from calibrate.kinds.fit.analysis.warnings import listed
from calibrate.kinds.fit.analysis.winner import Winner

_LOOSE, _WHOLE = 0.5, 0.8
"""The share of its range that an interval covers."""
_CONFOUNDED = 0.95
"""The multiple correlation of a parameter with the other loose ones."""
_RELATED = 0.3
_BORNE_OUT = 0.3
"""A wide interval is the data's doing if even the most hopeful one has this share of its width."""


def not_identified(
    space: Space,
    winner: Winner,
    intervals: Intervals,
    covariance: np.ndarray,
    least_variances: np.ndarray,
    skip: Sequence[str],
) -> Iterator[str]:
    """`covariance` and `least_variances` are in the order and the units of the `intervals`."""
    best = dict(zip(space.names, space.values(winner.point), strict=True))
    names = list(intervals)
    # The last share of a simplex only repeats the others.
    shares = {n: covered(space, n, intervals[n]) for n in names if n in best and n not in skip}
    loose: list[str] = []
    unmeasured: list[str] = []
    for name, share in shares.items():
        (low, high), (start, end) = intervals[name], whole_range(space, name)
        if (
            high - low > _LOOSE * (end - start)
            or share > _LOOSE
            or (start >= 0 and high - low > best[name])
        ):
            index = names.index(name)
            width = min(high - low, NORMAL_WIDTH * np.sqrt(covariance[index, index]))
            least = NORMAL_WIDTH * np.sqrt(least_variances[index])
            (loose if least >= _BORNE_OUT * width else unmeasured).append(name)

    indices = [names.index(name) for name in loose]
    groups = _confounded(loose, as_correlations(covariance[np.ix_(indices, indices)]))
    for group in groups:
        yield (
            f"{listed(group)} cannot be told apart: a change in one is made up for by "
            "another. Fix one of them from other knowledge, or add another kind of data."
        )
    named = set(itertools.chain(*groups))
    if vague := [name for name in loose if shares[name] > _WHOLE and name not in named]:
        yield (
            f"The data do not narrow {listed(vague)}: most values in the range fit about as "
            "well. Fix what is known from elsewhere, or add data that depend on it."
        )
    if unmeasured:
        yield (
            f"The simulations were too few to show how well the data fix {listed(unmeasured)}, "
            "so the intervals may be far too wide. Raise the budget."
        )


def _confounded(names: list[str], correlations: np.ndarray) -> list[list[str]]:
    """The groups in which each is all but a linear function of the others."""
    from scipy.sparse.csgraph import connected_components

    if len(names) < 2:
        return []
    inflation = np.diag(np.linalg.inv(correlations + 1e-9 * np.eye(len(names))))
    is_tied = inflation > 1 / (1 - _CONFOUNDED**2)
    links = (np.abs(correlations) > _RELATED) & is_tied & is_tied[:, None]
    count, labels = connected_components(links, directed=False)
    groups = (list(itertools.compress(names, labels == label)) for label in range(count))
    return [group for group in groups if len(group) > 1]
