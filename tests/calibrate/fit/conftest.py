import numpy as np
import pytest


class Bowl:
    """A noisy bowl about x = 0.3, y = 0.7 that keeps its calls, and can be interrupted."""

    def __init__(self, noise=0.05, interrupt_at=None):
        self.noise, self.interrupt_at = noise, interrupt_at
        self.calls = []

    def __call__(self, params, seed):
        if len(self.calls) == self.interrupt_at:
            raise KeyboardInterrupt
        self.calls.append((params, seed))
        chance = np.random.default_rng(seed).normal(0, self.noise) * (1 + params["x"])
        return (params["x"] - 0.3) ** 2 + (params["y"] - 0.7) ** 2 + chance

    def fingerprint(self):
        return str(self.noise)


@pytest.fixture
def bowl():
    return Bowl


@pytest.fixture
def square():
    return {"x": (0, 1), "y": (0, 1)}


@pytest.fixture
def answer():
    def all_that_a_user_sees(result):
        sets = [each[:4] for each in result.top(10)]
        figures = (result.params, result.cost, result.interval, result.n_simulations)
        return figures, result.warnings, result.history, result.tied_ranges, sets

    return all_that_a_user_sees


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """The report has tests of its own, and takes longer than these fits."""
    monkeypatch.setattr("calibrate.kinds.fit.report.page.render", lambda result: "")
