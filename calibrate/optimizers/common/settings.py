"""Checks of the settings that users give an optimiser."""

from __future__ import annotations

from calibrate.core.checks import check_whole, is_number
from calibrate.core.errors import InputError
from calibrate.optimizers.problem import Optimizer


def make_whole(optimizer: Optimizer, **least: int) -> None:
    """Check the named settings, and store them as ints. One that defaults to None may be None."""
    for name, limit in least.items():
        value = getattr(optimizer, name)
        if value is not None or getattr(type(optimizer), name) is not None:
            object.__setattr__(optimizer, name, check_whole(name, value, limit))


def check_fraction(name: str, value: float) -> None:
    """Refuse all but a number strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise InputError(f"{name} = {value!r} is not valid: give a number above 0 and below 1")
