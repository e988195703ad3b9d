"""The energy score of an ensemble."""

from __future__ import annotations

import math

import numpy as np

from objectives.averaging import Shares
from objectives.losses.base import OfEnsemble

RUNS_AT_ONCE = 256
"""Keeps memory from growing with the square of the runs."""


class EnergyScore(OfEnsemble):
    """E‖X − y‖ − ½ E‖X − X′‖ (Gneiting and Raftery 2007), over pairs of distinct runs."""

    name, title = "energy", "energy score"

    def shares(self, rows: np.ndarray) -> Shares:
        """Jackknife pseudo-values, whose mean is the score."""
        from scipy.spatial.distance import cdist

        count = len(rows)
        errors = (rows - self.data) * np.sqrt(self.weights)
        to_data = np.linalg.norm(errors, axis=1)
        if count == 1:
            return Shares(to_data)
        blocks = np.array_split(errors, math.ceil(count / RUNS_AT_ONCE))
        to_others = np.concatenate([cdist(b, errors).sum(axis=1) for b in blocks]) / (count - 1)
        apart = to_others.mean()
        if count == 2:
            return Shares(to_data - apart / 2)
        return Shares(to_data - apart / 2 - (to_others - apart) * (count - 1) / (count - 2))
