import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import calibrate
import objectives


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def line():
    """The arguments of a study whose posterior is known: a line with normal noise of sd 0.5."""
    time = np.linspace(-1, 1, 5)

    def model(params, seed):
        noise = np.random.default_rng(seed).normal(0, 0.5, len(time))
        return {"y": params["level"] + params["slope"] * time + noise}

    return {
        "model": model,
        "parameters": {"level": (-5, 5), "slope": (-5, 5)},
        "objective": objectives.Match({"y": [-1.2, 0.3, 0.9, 1.7, 3.3]}),
        "noise": "model",
        "budget": 170,
        "progress": False,
    }


@pytest.fixture(scope="session")
def answer(line, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / "line-posterior"
    return calibrate.posterior(**line, out=folder)
