"""Where a search begins: at the user's guesses, or at the best of an earlier study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from calibrate.core.constraints import Constraints
from calibrate.core.errors import InputError
from calibrate.core.space import Space
from calibrate.kinds.fit.ranking import ParameterSet

VERY_WIDE = 1e6
"""A range this wide may stand for "no bounds", and be far wider than the values that matter."""
_LOST = 1e-3
"""A guess that the unit cube cannot hold to three digits."""


def starting_points(start: Any, space: Space, constraints: Constraints) -> np.ndarray:
    """The argument `start` as points, one a row."""
    if hasattr(start, "starting_points"):  # the result of a study
        points = start.starting_points(space)
        points = points[constraints.hold(space.values(points))]
        if not len(points):
            raise InputError("start: all its best points break a constraint: give another, or none")
        return points
    given = [] if start is None else [start] if isinstance(start, Mapping | ParameterSet) else start
    if isinstance(given, list | tuple):
        given = [each.params if isinstance(each, ParameterSet) else each for each in given]
    if not isinstance(given, list) or not all(isinstance(each, Mapping) for each in given):
        raise InputError(
            "start is not valid: give a dict of parameters, a list of them, the result of a fit or "
            "a sweep, or a fit's top()"
        )
    try:
        values = np.array([space.values_of(each) for each in given]).reshape(-1, len(space.names))
    except InputError as error:
        raise InputError(f"start: {error}") from None
    points = space.points(values)
    for guess, holds in zip(given, constraints.hold(space.values(points)), strict=True):
        if not holds:
            raise InputError(f"start: {dict(guess)} breaks a constraint: move or remove it")
    lost = np.abs(space.values(points) - values) > _LOST * np.abs(values)
    for row, axis in np.argwhere(lost & (values != 0) & (space.high - space.low >= VERY_WIDE)):
        raise InputError(
            f"the range of {space.names[axis]} is too wide to tell {values[row, axis]:g} from its "
            "neighbours: narrow it to the plausible values, or make it a log range"
        )
    return points
