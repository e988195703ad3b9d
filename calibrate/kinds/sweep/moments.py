"""Moments that are gathered piece by piece, and the test of whether they have settled."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError, suggest

MOMENTS = ("mean", "std", "skewness", "kurtosis")
Tolerance = float | Mapping[str, float]


@dataclass(frozen=True)
class Moments:
    """The distribution of one output over the points of a sweep.

    Attributes:
        count: how many points gave a finite value.
        mean: their mean.
        std: their standard deviation, dividing by `count`.
        skewness: the third standardised moment; NaN for a constant.
        kurtosis: the fourth, which is 3 for a normal distribution; NaN for a constant.
        min: the least value.
        max: the greatest value.
    """

    count: int = 0
    mean: float = math.nan
    std: float = math.nan
    skewness: float = math.nan
    kurtosis: float = math.nan
    min: float = math.nan
    max: float = math.nan

    @classmethod
    def of(cls, values: np.ndarray) -> Moments:
        """Internal: the moments of those values that are finite."""
        values = values[np.isfinite(values)]
        if not len(values):
            return cls()
        low, high = float(values.min()), float(values.max())
        if low == high:
            return cls(len(values), low, 0.0, min=low, max=high)
        # In units of the span, so that fourth powers neither overflow nor vanish.
        scaled = (values - low) / (high - low)
        centre = float(scaled.mean())
        scaled -= centre
        squares = scaled * scaled
        central = [float(power.mean()) for power in (squares, squares * scaled, squares * squares)]
        return cls._from_central(len(values), low + centre * (high - low), central, low, high)

    def __add__(self, other: Moments) -> Moments:
        if not (self.count and other.count):
            return self if self.count else other
        count, low, high = (
            self.count + other.count,
            min(self.min, other.min),
            max(self.max, other.max),
        )
        if low == high:
            return Moments(count, low, 0.0, min=low, max=high)
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        central = sum(part.count / count * part._about(mean, high - low) for part in (self, other))
        return self._from_central(count, mean, np.asarray(central).tolist(), low, high)

    def _about(self, centre: float, unit: float) -> np.ndarray:
        """The second, third and fourth moments about `centre`."""
        shift, spread = (self.mean - centre) / unit, self.std / unit
        third = self.skewness * spread**3 if spread else 0.0
        fourth = self.kurtosis * spread**4 if spread else 0.0
        return np.array(
            [
                spread**2 + shift**2,
                third + 3 * spread**2 * shift + shift**3,
                fourth + 4 * third * shift + 6 * spread**2 * shift**2 + shift**4,
            ]
        )

    @classmethod
    def _from_central(
        cls, count: int, mean: float, central: list[float], low: float, high: float
    ) -> Moments:
        second, third, fourth = central
        std = math.sqrt(second) * (high - low)
        return cls(count, mean, std, third / second**1.5, fourth / second**2, low, high)


class Step(NamedTuple):
    """The moments of each output over one of a series of ever finer designs.

    Attributes:
        n_points: the size of that design.
        outputs: the moments by output.
    """

    n_points: int
    outputs: dict[str, Moments]


def changes(coarse: Moments, fine: Moments) -> dict[str, float]:
    """Each moment's relative change: Eq. 6 of Derjany et al. (2021), with a floor on the divisor.

    A mean or a skewness near zero would never settle, so a mean counts as at least one standard
    deviation, and a skewness as at least 1.
    """
    if not (coarse.count and fine.count):
        return dict.fromkeys(MOMENTS, math.inf if coarse.count or fine.count else 0.0)
    floors = {"mean": coarse.std, "std": 0.0, "skewness": 1.0, "kurtosis": 1.0}
    found = {}
    for moment, floor in floors.items():
        before, after = (np.nan_to_num(getattr(each, moment)).item() for each in (coarse, fine))
        scale = max(abs(before), floor) or abs(after)
        found[moment] = abs(after - before) / scale if scale else 0.0
    return found


def unsettled(steps: Sequence[Step], tolerance: Mapping[str, float], is_lattice: bool) -> list[str]:
    """What still moves, such as "the mean of infected". Nothing, once the sweep has settled.

    Sampled points can agree once by luck, so they must do so twice in a row.
    """
    needed = 2 if is_lattice else 3
    if len(steps) < needed:
        return ["there are too few points to tell"]
    moving = {
        f"the {moment} of {name}": None
        for coarse, fine in zip(steps[-needed:], steps[-needed + 1 :], strict=False)
        for name, moments in fine.outputs.items()
        for moment, change in changes(coarse.outputs.get(name, Moments()), moments).items()
        if change > tolerance.get(moment, math.inf)
    }
    return list(moving)


def read_tolerance(given: Any) -> dict[str, float] | None:
    """The tolerance of each moment that has one."""
    if given is None:
        return None
    limits = dict(given) if isinstance(given, Mapping) else dict.fromkeys(MOMENTS, given)
    for moment in limits:
        if moment not in MOMENTS:
            raise InputError(f"tolerance: {moment!r} is not a moment: {suggest(moment, MOMENTS)}")
    if not limits or not all(is_number(limit) and limit > 0 for limit in limits.values()):
        raise InputError(
            f"tolerance = {given!r} is not valid: give a number above 0, such as 0.01, or one for "
            f"any of {', '.join(MOMENTS)}"
        )
    return {moment: float(limit) for moment, limit in limits.items()}
