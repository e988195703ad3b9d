"""The default search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from calibrate.search.problem import Optimizer, Problem
from calibrate.search.zohdi import Zohdi


@dataclass(frozen=True)
class GA(Optimizer):
    """The genetic algorithm with rescaling, then refinement."""

    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        return Zohdi(max_runs=2, rescale_every=12).search(problem, rng)
