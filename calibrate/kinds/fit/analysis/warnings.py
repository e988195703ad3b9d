"""Warnings in plain words. Each function gives sentences that name the cause and what to do."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from calibrate.core.failures import Failed, count_by_kind, whereabouts
from calibrate.core.plain import plain
from calibrate.core.ranges import Simplex
from calibrate.core.space import Space
from calibrate.kinds.fit.analysis.intervals import Intervals
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.plan import FitPlan
from calibrate.kinds.fit.records import Trials
from calibrate.kinds.fit.starts import VERY_WIDE

_NEAR_BOUND = 0.01
_EXACT_RESOLUTION, _NOISY_RESOLUTION = 1e-9, 1e-3
"""The share of a range to which a search usually finds a best value."""
_RESOLVED = 0.1
"""A best value is resolved if the search tried others within this share of it, or of 1."""
_FAR_APART = 0.25
_MANY_FAILURES = 0.05


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def no_effect(names: Sequence[str]) -> Iterator[str]:
    """Parameters that changed nothing."""
    if len(names) == 1:
        yield (
            f"{names[0]} has no effect on the cost at the best point, so its value means nothing. "
            "Fix it, or check that the model uses it."
        )
    elif names:
        yield (
            f"Each of {listed(names)} has no effect on the cost at the best point, so their "
            "values mean nothing. Fix them; or, if the cost can get no lower, add a harder target."
        )


def on_bounds(
    plan: FitPlan, winner: Winner, intervals: Intervals, skip: Sequence[str]
) -> Iterator[str]:
    """Best values at an end of their range."""
    space, valid = plan.space, plan.models[0].valid_ranges()
    values = space.values(winner.point)
    position = space.positions(values)
    shares = [array.elements for array in space.arrays.values() if isinstance(array.span, Simplex)]
    skip = [*skip, *itertools.chain(*shares)]
    found: dict[bool, list[tuple[str, str, float]]] = {False: [], True: []}
    for axis, name in enumerate(space.names):
        if name in skip or space.unordered[axis] or 0 < space.levels[axis] < 3:
            continue
        side, end = (
            ("lower", space.low[axis]) if position[axis] < 0.5 else ("upper", space.high[axis])
        )
        near = min(position[axis], 1 - position[axis])
        low, high = intervals.get(name, (-math.inf, math.inf))
        # In a very wide range a value can be near an end and yet clearly not on it.
        reach = 1e-6 if winner.deterministic and name not in intervals else _NEAR_BOUND
        width = space.high[axis] - space.low[axis]
        if end == 0 and width >= VERY_WIDE and name not in intervals:
            reach = _NEAR_BOUND / width
        if values[axis] == end or (not space.levels[axis] and near < reach and low <= end <= high):
            found[end in valid.get(name.partition("[")[0], ())].append((name, side, end))
    for is_limit, cases in found.items():
        if len(cases) == 1:
            cure = "Widen its range if the model allows, as a better value may lie beyond."
            if is_limit:
                cure = "The model allows nothing beyond, so consider fixing it there."
            yield "The best {} lies on its {} bound, {:g}. ".format(*cases[0]) + cure
        elif cases:
            cure = "Widen their ranges if the model allows, as better values may lie beyond."
            if is_limit:
                cure = "The model allows nothing beyond, so consider fixing them there."
            each = ["{} lies on its {} bound ({:g})".format(*case) for case in cases[:1]]
            each += ["{} on its {} bound ({:g})".format(*case) for case in cases[1:]]
            yield f"The best {listed(each)}. {cure}"


def too_wide(space: Space, winner: Winner, trials: Trials) -> Iterator[str]:
    """Ranges so much wider than the best value that the search may not have resolved it."""
    values, widths = space.values(winner.point), space.high - space.low
    resolution = _EXACT_RESOLUTION if winner.deterministic else _NOISY_RESOLUTION
    coarse = (widths >= VERY_WIDE) & ~space.log & (np.abs(values) < resolution * widths)
    # Beside a bound of 0, floats are dense enough for a search to do far better than usual.
    offsets = trials.values[~trials.twin] - values
    close = _RESOLVED * np.maximum(np.abs(values), 1)
    is_close = np.abs(offsets) <= np.maximum(close, space.levels > 0)
    below = (is_close & (offsets < 0)).any(axis=0) | (values - space.low <= close)
    above = (is_close & (offsets > 0)).any(axis=0) | (space.high - values <= close)
    if names := list(itertools.compress(space.names, coarse & ~(below & above))):
        yield (
            f"The range of {listed(names)} is too wide for the search to resolve a best value so "
            "near 0. Narrow it to the plausible values, or make it a log range."
        )


def no_room(plan: FitPlan, winner: Winner, trials: Trials) -> Iterator[str]:
    """A feasible region so thin that the search can hardly move along it."""
    if not plan.constraints.are_narrow():
        return
    space = plan.space
    steps = np.diag(np.where(space.levels, 1 / np.maximum(space.levels, 1), _NEAR_BOUND))
    moves = (space.snap(winner.point + sign * steps) for sign in (-1, 1))
    down, up = (plan.constraints.hold(space.values(points)) for points in moves)
    # Whole numbers in an equality cannot move alone, but a search may trade one for another.
    whole = space.levels > 0
    offsets = (trials.values[~trials.twin] - space.values(winner.point)) * whole
    traded = offsets[np.abs(offsets).max(axis=1) <= 1].any(axis=0)
    if names := list(itertools.compress(space.names, ~down & ~up & ~traded)):
        yield (
            f"The constraints leave {listed(names)} almost no room to move, so the search may "
            "have stalled near its start. Compute one parameter from the others instead, or use "
            "Simplex for shares that sum to 1."
        )


def missed_target(plan: FitPlan, winner: Winner) -> Iterator[str]:
    """A target cost that the validated cost is clearly above."""
    target = plan.stopping.target_cost
    if target is not None and winner.interval[0] > target:
        yield (
            f"The cost of {winner.cost:.4g} is above the target of {target:g}. Raise the budget, "
            "or the target if the model cannot reach it."
        )


def tied(space: Space, points: np.ndarray, skip: Sequence[str]) -> Iterator[str]:
    """Very different parameter sets with the same cost."""
    spans = np.ptp(points, axis=0)
    apart = (spans > _FAR_APART) | (space.unordered & (spans > 0))
    if names := [n for n, far in zip(space.names, apart, strict=True) if far and n not in skip]:
        yield (
            f"The finalists are tied within noise, though they differ widely in {listed(names)}. "
            "Treat the answer as one of many: add a target or a constraint, or raise the budget."
        )


def twin_dropped(trials: Trials) -> Iterator[str]:
    """A twin that the search gave up."""
    if any(stage.endswith("twin dropped") for stage in set(trials.stage)):
        yield (
            "The twin was dropped, as it disagreed with the model or the budget was too small to "
            "compare them, so it saved no time. Check the twin's settings, or raise the budget."
        )


def many_failures(
    space: Space, failures: Sequence[Failed], spent: int, winner: Winner
) -> Iterator[str]:
    """Failures that are common, or that touch the best point itself."""
    if len(failures) > _MANY_FAILURES * spent:
        yield (
            f"{len(failures):,} of {spent:,} simulations failed ({count_by_kind(failures)}), "
            f"{whereabouts(failures, space)}. Replay one to see why, or narrow the ranges."
        )
    best = plain(space.params(space.values(winner.point)))
    if count := sum(plain(failure.params) == best and not failure.twin for failure in failures):
        yield (
            f"{count:,} of the runs of the best parameters failed, and the cost is that of the "
            "others alone. Replay one to see why."
        )
