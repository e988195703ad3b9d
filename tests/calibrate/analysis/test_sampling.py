import numpy as np
import pytest

import calibrate
import objectives
from calibrate.kinds.fit.analysis.sampling import sample

TIME = np.linspace(0, 10, 30)
DECAY = objectives.Match(
    {"y": 5 * np.exp(-0.4 * TIME) + np.random.default_rng(1).normal(0, 0.1, len(TIME))}
)
RANGES = {"size": (0, 50), "rate": (0.01, 5)}


def decay(params, seed):
    return {"y": params["size"] * np.exp(-params["rate"] * TIME)}


def test_draws_agree_with_the_intervals():
    result = calibrate.fit(decay, RANGES, DECAY, budget=400)
    draws = sample(result.space, result.notes, 5000, 0)
    for name, ends in result.param_intervals.items():
        found = np.quantile(draws[name], [0.025, 0.975])
        assert found == pytest.approx(ends, abs=0.06 * np.ptp(ends))
