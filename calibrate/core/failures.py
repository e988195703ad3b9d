"""Failed simulations: what they were, where they lie and how to see one again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.errors import RunError
from calibrate.core.plain import plain
from calibrate.core.ranges import Choice
from calibrate.core.space import Space

MISMATCH = "mismatch"
"""The kind of failure in which the objective cannot use the model's output."""


class Failed(NamedTuple):
    """One simulation that gave no result.

    Attributes:
        params: the varied parameters that it ran with.
        seed: its seed.
        kind: "error", "not finite", "mismatch", "timeout", "crash", "killed" or "exit status".
        message: one line on the cause.
        details: the traceback, or the end of a program's standard error.
        twin: whether it was a run of the twin rather than of the model.
    """

    params: dict[str, Any]
    seed: int
    kind: str
    message: str
    details: str
    twin: bool = False

    def arguments(self) -> dict[str, Any]:
        """Internal: what a replay must set."""
        return self.params


def all_failed(failures: Sequence[Failed], cure: str) -> RunError:
    """The error that stops a run whose first simulations all failed."""
    count, example = len(failures), failures[0]
    return RunError(
        f"the first {count} simulations all failed. One of them:\n\n"
        f"{example.details.rstrip()}\n\n".replace("\n\n\n\n", "\n\n")
        + f"{example.kind}: {example.message}\nparameters: {plain(example.params)}\n"
        + f"seed: {example.seed}\n\n"
        + f"Mend the model. If it works in only a part of the ranges, {cure}."
    )


def count_by_kind(failures: Sequence[Failed]) -> str:
    """Such as "12 error, 1 timeout"."""
    kinds = Counter(failure.kind for failure in failures)
    return ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())


def whereabouts(failures: Sequence[Failed], space: Space) -> str:
    """Where in the space the failures lie, in words."""
    values = np.array([space.values_of(failure.params) for failure in failures])
    least, most = values.min(axis=0), values.max(axis=0)
    low, high = space.positions(least), space.positions(most)
    clauses = []
    for axis in np.argsort(high - low, kind="stable")[:3]:
        name = space.names[axis]
        span = space.ranges[name]
        if isinstance(span, Choice):
            seen = [span.choices[index] for index in np.unique(values[:, axis]).astype(int)]
            if len(seen) < len(span.choices):
                clauses.append(f"{name} is {' or '.join(map(repr, seen))}")
        elif low[axis] == high[axis]:
            clauses.append(f"{name} is {least[axis]:.4g}")
        elif _is_telling(high[axis] - low[axis], len(failures), first=not clauses):
            clauses.append(f"{name} is between {least[axis]:.4g} and {most[axis]:.4g}")
    return "where " + " and ".join(clauses) if clauses else "all over the space"


def _is_telling(span: float, count: int, first: bool) -> bool:
    """A few points lie close on most axes by chance, which is worth telling for one at most."""
    return span < 0.75 and (first or count * span ** (count - 1) < 0.05)
