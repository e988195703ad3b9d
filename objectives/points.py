"""Which rows of a series are compared with the model, and when they fall in model time."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from objectives.timeline import Timeline

DIGITS = 12
"""The significant digits of an interval's edges that are more than rounding error."""


@dataclass(frozen=True)
class Points:
    """Rows of a series. Each array has one entry for each, along its last axis."""

    rows: np.ndarray
    """Where each stands in the series."""
    stamps: np.ndarray
    """In the data's time."""
    edges: np.ndarray
    """One row of instants, or two of intervals' starts and ends. In model time once placed."""
    values: np.ndarray
    sd: np.ndarray | None
    trials: np.ndarray | None
    totals_before: np.ndarray | None = None
    """If the values are rises of cumulative totals, the total from which each rose."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> Points:
        parts: list[Any] = [None if v is None else v[..., chosen] for v in vars(self).values()]
        return Points(*parts)

    def rises(self) -> Points:
        """The differences between cumulative totals."""
        return replace(
            self[1:],
            edges=np.array([self.stamps[:-1], self.stamps[1:]]),
            values=np.diff(self.values),
            totals_before=self.values[:-1],
        )

    def placed(self, timeline: Timeline, origin: Any, are_counts: bool) -> Points:
        """With `edges` in model time."""
        edges = timeline.model_time(self.edges, origin)
        if are_counts:
            # Rounding makes one interval's end the next one's start, and keeps 0 from being -1e-17.
            decimals = DIGITS - math.ceil(math.log10(np.abs(edges).max()))
            edges = np.minimum(edges.round(decimals) + 0.0, edges.max())
        return replace(self, edges=edges)

    def period(self) -> float | None:
        """The length of the placed intervals, if they are as alike as calendar months."""
        lengths = self.edges[-1] - self.edges[0]
        is_regular = len(lengths) and 0 < lengths.max() <= 1.11 * lengths.min()  # 31 / 28
        return float(f"{np.median(lengths):.6g}") if is_regular else None

    def describe(self, by_position: bool) -> dict[str, Any]:
        arrays = [self.rows if by_position else self.edges, self.values]
        described = {"points": len(self), "data": _digest(*arrays)}
        errors = {"sd": self.sd, "trials": self.trials}
        return described | {name: _digest(v) for name, v in errors.items() if v is not None}


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(a.astype("<f8").tobytes() for a in arrays)).hexdigest()[:16]
