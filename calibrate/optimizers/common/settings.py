"""Checks of the settings that users give an optimiser."""

from __future__ import annotations

from numbers import Integral, Real

from calibrate.core.errors import InputError


def check_count(name: str, value: object, least: int) -> None:
    """Refuse all but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}")


def check_fraction(name: str, value: object) -> None:
    """Refuse all but a number strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} is {value!r}; give a number above 0 and below 1")


def check_population(population: int, parents: int) -> None:
    """Refuse sizes that cannot make Zohdi's K parents + K offspring + M newcomers = S."""
    check_count("parents", parents, 2)
    if parents % 2:
        raise InputError(f"parents is {parents}, but they mate in pairs; give an even number")
    check_count("population", population, 2 * parents)
