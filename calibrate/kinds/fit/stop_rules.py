"""The user's rules for ending a search before its budget."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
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
        if callback is not None and not _takes_one_argument(callback):
            raise InputError(f"callback = {callback!r} is not valid: give a function (state)")
        return cls(
            None if target_cost is None else float(target_cost),
            None if patience is None else check_whole("patience", patience, 1),
            callback,
        )

    def describe(self) -> list[Any]:
        """As JSON."""
        return [self.target_cost, self.patience, self.callback is not None]

    def are_met_by(self, answer: Mapping[str, Any]) -> bool:
        """Whether the `answer` of an earlier search leaves nothing to look for."""
        if self.target_cost is None:
            return False
        winner = answer["finalists"][0]
        was_reached = answer.get("stopped") and answer["rules"][0] == self.target_cost
        return bool((winner["cost"] if was_reached else winner["interval"][1]) <= self.target_cost)


def _takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:  # compiled code may not say
        pass
    return True
