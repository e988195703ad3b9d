"""Finds the parameters that change nothing at all."""

from __future__ import annotations

import numpy as np

from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator

_PLACES = (0.1, 0.9)
_MOST_RUNS = 3


def without_effect(model: Evaluator, winner: Winner, allowance: int) -> list[str]:
    """Those that can move far from the best point while each run stays exactly as it was.

    One change clears a parameter, so most cost a single simulation.
    """
    space, limit = model.plan.space, model.spent + allowance
    suspects = [axis for axis, levels in enumerate(space.levels) if levels != 1]
    tested: list[int] = []
    # A run that died out at once would do so whatever the parameters.
    liveliest = np.argsort(-np.abs(winner.summaries).sum(axis=1), kind="stable")
    for index in liveliest[:_MOST_RUNS].tolist():
        for far_first in (1, 0):
            places = np.take(_PLACES, (winner.point[suspects] < 0.5) == far_first)
            if not suspects or model.spent + len(suspects) > limit:
                return [space.names[axis] for axis in tested]
            points = np.tile(winner.point, (len(suspects), 1))
            points[range(len(suspects)), suspects] = places
            samples = model.sample(points, [winner.runs[index]])
            same = [
                s is not None and np.array_equal(s[0], winner.summaries[index]) for s in samples
            ]
            suspects = tested = [axis for axis, alike in zip(suspects, same, strict=True) if alike]
    return [space.names[axis] for axis in tested]
