"""A level that an output may pass, such as the number of beds."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError, suggest
from calibrate.core.wording import spell


class Limit(NamedTuple):
    """The arguments of `Prediction.chance`, checked, and as JSON can hold them."""

    above: float | None = None
    below: float | None = None
    after: float | str | None = None
    observed: bool = False

    def checked(self) -> Limit:
        if self.above is None and self.below is None:
            raise InputError("a limit has no level: give `above` or `below`")
        for name, level in (("above", self.above), ("below", self.below)):
            if level is not None and not is_number(level):
                raise InputError(f"{name} = {level!r} is not valid: give a number")
        if self.observed not in (True, False):
            raise InputError(f"observed = {self.observed!r} is not valid: give True or False")
        return self._replace(after=_time_or_date(self.after))

    def is_passed(self, values: np.ndarray) -> bool:
        """Whether any of the values lies beyond it."""
        above = self.above is not None and (values > self.above).any()
        return bool(above or (self.below is not None and (values < self.below).any()))

    def in_words(self, output: str) -> str:
        levels = {"above": self.above, "below": self.below}
        sides = [f"{side} {spell(level)}" for side, level in levels.items() if level is not None]
        since = "" if self.after is None else f" after {spell(self.after)}"
        return f"{output}{' as observed' * self.observed} {' or '.join(sides)}{since}"


def check_limits(given: Any) -> dict[str, Limit]:
    """The `limits` of `predict`, by output."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"limits = {given!r} is not valid: give a dict such as {{'beds': 500}}")
    limits = {}
    for name, limit in (given or {}).items():
        options = limit if isinstance(limit, Mapping) else {"above": limit}
        try:
            for key in options.keys() - set(Limit._fields):
                raise InputError(f"{key!r} is not known: {suggest(key, Limit._fields)}")
            limits[str(name)] = Limit(**options).checked()
        except InputError as error:
            raise InputError(f"limits.{name}: {error}") from None
    return limits


def _time_or_date(given: Any) -> float | str | None:
    if given is None or is_number(given):
        return given
    # NumPy would take "84" for a year.
    is_date = isinstance(given, datetime.date | np.datetime64 | str) and str(given)[4:5] == "-"
    try:
        if is_date:
            return str(np.datetime64(given))
    except ValueError:
        pass
    raise InputError(f"after = {given!r} is not valid: give a time, or a date such as 2024-03-31")
