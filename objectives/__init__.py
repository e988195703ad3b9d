"""Objectives turn a simulator's outputs into a cost; `read_series` reads the data they fit."""

from objectives.base import Objective
from objectives.match import Match
from objectives.reading import read_series
from objectives.scalar import Balance, Limit, Maximize, Minimize, Target
from objectives.series import Series
from objectives.weighted import WeightedSum

__all__ = [
    "Balance",
    "Limit",
    "Match",
    "Maximize",
    "Minimize",
    "Objective",
    "Series",
    "Target",
    "WeightedSum",
    "read_series",
]
