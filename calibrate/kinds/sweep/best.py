"""The points of a sweep at which an output is least."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.space import Space
from calibrate.kinds.sweep.blocks import Block

Accept = Callable[[dict[str, Any]], bool]


class Ranked(NamedTuple):
    """One point, as a block of its own, and its mean output."""

    value: float
    params: dict[str, Any]
    block: Block


def least(
    blocks: Iterable[Block],
    space: Space,
    output: str,
    count: int,
    accept: Accept | None = None,
) -> list[Ranked]:
    """The `count` distinct points of least `output` among those that `accept` takes, in order."""
    kept: dict[bytes, Ranked] = {}
    worst = math.inf
    for block in blocks:
        means = block.means(output)
        better = np.flatnonzero(means < worst)
        enough = len(kept) + count
        for row in better[np.argsort(means[better], kind="stable")].tolist():
            key = block.values[row].tobytes()
            if key in kept and kept[key].value <= means[row]:
                continue
            params = space.params(block.values[row])
            if accept is None or accept(params):
                kept[key] = Ranked(float(means[row]), params, block[np.array([row])])
                if len(kept) == enough:
                    break
        kept = dict(sorted(kept.items(), key=lambda item: item[1].value)[:count])
        if len(kept) == count:
            worst = max(each.value for each in kept.values())
    return list(kept.values())
