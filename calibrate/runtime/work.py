"""What a worker does for most kinds of study: simulate once, and shrink the output to a summary."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.core.failures import MISMATCH
from calibrate.models.model import Model
from calibrate.workers.outcome import SimulationFailed
from objectives.base import Objective, ObjectiveError


@dataclass(frozen=True)
class Summarize:
    """Takes (which model, varied parameters, seed), and gives the summary's float64 bytes."""

    models: tuple[Model, ...]
    objective: Objective

    def __call__(self, task: tuple[int, dict[str, Any], int]) -> bytes:
        which, varied, seed = task
        model = self.models[which]
        output = model(varied, seed)
        try:
            summary = self.objective.summarize(output, {**model.fixed, **varied})
        except ObjectiveError as error:
            raise SimulationFailed(MISMATCH, str(error)) from None
        summary = np.asarray(summary, dtype="<f8")
        if not (math.isfinite(summary.item()) if summary.size == 1 else np.isfinite(summary).all()):
            raise SimulationFailed("not finite", "the result is NaN or infinite")
        return summary.tobytes()

    def warm_up(self) -> None:
        """Import and compile what the first simulation would."""
        for model in self.models:
            model.warm_up()
