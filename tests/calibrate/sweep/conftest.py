import numpy as np
import pytest


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than all else in most of these tests."""
    monkeypatch.setattr("calibrate.kinds.sweep.report.page.render", lambda result: "")


@pytest.fixture
def assert_same():
    """Two results agree to the last digit."""

    def compare(one, other):
        assert repr(one.convergence) == repr(other.convergence)
        assert [failure[:4] for failure in one.failures] == [
            failure[:4] for failure in other.failures
        ]
        np.testing.assert_equal(one.table(), other.table())

    return compare


@pytest.fixture
def staged():
    """A noisy function whose `p` and `q` are cheap. It lists the expensive stages that it ran."""

    def model(params, seed):
        return {"y": params["a"] * params["p"] + params["q"] + seed % 7, "curve": [0, params["p"]]}

    def simulate_many(params, variations, seed):
        model.walks.append(len(next(iter(variations.values()))))
        return {"y": model({**params, **variations}, seed)["y"]}

    model.cheap_parameters, model.simulate_many, model.walks = ("p", "q"), simulate_many, []
    return model
