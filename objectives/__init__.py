"""Objectives turn a simulator's outputs into a cost; `read_series` reads the data they fit."""

from typing import TYPE_CHECKING, Any

from objectives.base import Objective
from objectives.losses import Loss
from objectives.match import Match
from objectives.scalar import Balance, Limit, Maximize, Minimize, Target
from objectives.series import Series
from objectives.weighted import WeightedSum

if TYPE_CHECKING:
    from objectives.reading import read_series

__all__ = [
    "Balance",
    "Limit",
    "Loss",
    "Match",
    "Maximize",
    "Minimize",
    "Objective",
    "Series",
    "Target",
    "WeightedSum",
    "read_series",
]


def __getattr__(name: str) -> Any:
    # Every worker imports this package, and none of them reads data.
    if name == "read_series":
        from objectives.reading import read_series

        return read_series
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
