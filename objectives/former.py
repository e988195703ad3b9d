"""How the first release described data whose times it read otherwise, for its folders' sake."""

from __future__ import annotations

import hashlib

import numpy as np

from objectives.base import Objective
from objectives.match import Match
from objectives.weighted import WeightedSum


def former_digests(objective: Objective | None) -> dict[str, str]:
    """For the digest that each series has in `describe`, the one that version 0.1.0 gave it.

    That version dropped the index of pandas data, and let missing values move model time 0.
    """
    if isinstance(objective, WeightedSum):
        return {k: v for term in objective.objectives() for k, v in former_digests(term).items()}
    if not isinstance(objective, Match):
        return {}
    dated = [s for s in objective.selections if s.series.is_dated and s.series.order_given is None]
    digests = {}
    for each in objective.selections:
        times, values = each.points.edges, each.points.values
        if each.series.order_given is not None:
            rows = each.series.order_given[each.points.rows]
            times, values = np.sort(rows), values[np.argsort(rows)]
        elif each in dated and each.timeline.origin is None:
            times = times - min(other.points.edges.min() for other in dated)
        else:
            continue
        contents = times.astype("<f8").tobytes() + values.astype("<f8").tobytes()
        digests[each.describe()["data"]] = hashlib.sha256(contents).hexdigest()[:16]
    return digests
