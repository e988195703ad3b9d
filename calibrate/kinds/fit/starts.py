"""Where a search begins: at the user's guesses, or at the best of an earlier study."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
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
_NUDGE, _NUDGES = 1e-13, 1000
"""Some hundred roundings of the unit cube, and enough tries to find the inside of a corner."""


def starting_points(start: Any, space: Space, constraints: Constraints) -> np.ndarray:
    """The argument `start` as points, one a row."""
    if hasattr(start, "starting_points"):  # the result of a study
        points = start.starting_points(space)
        points = points[constraints.hold(space.values(points))]
        if not len(points):
            raise InputError("start: all its best points break a constraint: give another, or none")
        return points
    if isinstance(start, Mapping):
        return _point_of(start, space, constraints)[None]
    given = [] if start is None else [start] if isinstance(start, ParameterSet) else start
    if not isinstance(given, list | tuple):
        raise InputError(
            "start is not valid: give a dict of parameters, the result of a fit or a sweep, a "
            "fit's top(), or a list of those"
        )
    if given and all(isinstance(each, ParameterSet) for each in given):
        return _points_that_suit(given, space, constraints)
    none = np.empty((0, len(space.names)))
    return np.vstack([none, *(starting_points(each, space, constraints) for each in given)])


def _points_that_suit(sets: Any, space: Space, constraints: Constraints) -> np.ndarray:
    """The sets of another fit, which may have had other parameters, ranges and constraints."""
    shared = [name for name in sets[0].params if name in space.parameters] or sets[0].params
    guesses = [{n: v for n, v in each.params.items() if n in shared} for each in sets]
    points = []
    for guess in guesses:
        with suppress(InputError):
            points.append(_point_of(guess, space, constraints))
    return np.array(points or [_point_of(guesses[0], space, constraints)])  # which says why not


def _point_of(guess: Mapping[str, Any], space: Space, constraints: Constraints) -> np.ndarray:
    try:
        values = space.values_of(guess)
    except InputError as error:
        raise InputError(f"start: {error}") from None
    points = space.points(values[None])
    lost = np.abs(space.values(points)[0] - values) > _LOST * np.abs(values)
    for axis in np.flatnonzero(lost & (values != 0) & (space.high - space.low >= VERY_WIDE)):
        raise InputError(
            f"the range of {space.names[axis]} is too wide to tell {values[axis]:g} from its "
            "neighbours: narrow it to the plausible values, or make it a log range"
        )
    if not constraints.hold(space.values(points))[0]:
        # A guess on the edge of a constraint may be rounded to its wrong side.
        steps = np.random.default_rng(0).uniform(-_NUDGE, _NUDGE, (_NUDGES, len(values)))
        points = space.snap(points + steps)
        points = points[constraints.hold(space.values(points))]
        if not len(points):
            raise InputError(f"start: {dict(guess)} breaks a constraint: move or remove it")
    return points[0]
