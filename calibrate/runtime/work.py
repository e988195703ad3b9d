"""What a worker does for most kinds of study: simulate once, and shrink the output to a summary."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.failures import MISMATCH
from calibrate.models.model import Model
from calibrate.workers.outcome import SimulationFailed
from objectives.base import Objective, ObjectiveError


class WithWarnings(NamedTuple):
    """A task's value, with what the objective has to say of the output that it came from."""

    value: Any
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Summarize:
    """Takes (which model, varied parameters, seed), and gives the summary's float64 bytes."""

    models: tuple[Model, ...]
    objective: Objective
    _inspected: set[int] = field(default_factory=set)
    """The models of which this process has seen an output."""

    def __call__(self, task: tuple[int, dict[str, Any], int]) -> bytes | WithWarnings:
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
        if which not in self._inspected:
            self._inspected.add(which)
            if warnings := self.objective.warnings_for(output):
                return WithWarnings(summary.tobytes(), warnings)
        return summary.tobytes()

    def warm_up(self) -> None:
        """Import and compile what the first simulation would."""
        for model in self.models:
            model.warm_up()
