"""The user's rules for ending a search before its budget."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from calibrate.core.checks import check_whole, is_number
from calibrate.core.errors import InputError


class State(NamedTuple):
    """What a fit's `callback` gets after each batch of the search.

    Attributes:
        params: the parameters with the least estimate so far.
        cost: that estimate. Being the least of noisy figures, it is optimistic.
        n_simulations: how many simulations have been used.
        stage: what the search is doing.
    """

    params: dict[str, Any]
    cost: float
    n_simulations: int
    stage: str


Callback = Callable[[State], Any]


class Rules(NamedTuple):
    """The arguments of `fit` of the same names."""

    target_cost: float | None
    patience: int | None
    callback: Callback | None

    @classmethod
    def checked(cls, target_cost: Any, patience: Any, callback: Any) -> Rules:
        if target_cost is not None and not is_number(target_cost):
            raise InputError(f"target_cost = {target_cost!r} is not valid: give a finite number")
        if callback is not None and not callable(callback):
            raise InputError(f"callback = {callback!r} is not valid: give a function of the state")
        return cls(
            None if target_cost is None else float(target_cost),
            None if patience is None else check_whole("patience", patience, 1),
            callback,
        )

    def describe(self) -> list[Any]:
        """As JSON."""
        return [self.target_cost, self.patience, self.callback is not None]
