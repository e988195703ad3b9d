import functools

import numpy as np
import pytest

import calibrate
from objectives import Match, Series

DAYS = np.arange(1, 11)
LINE = Match({"y": Series(DAYS, 2 * DAYS + np.sin(5 * DAYS))})


def line(params, seed):
    """A line that may bend on day 10, beside a number that shows the seed."""
    time = np.arange(params["days"] + 1.0)
    y = params["slope"] * time + params.get("bend", 0) * np.maximum(time - 10, 0)
    return {"time": time, "y": y, "luck": np.random.default_rng(seed).random()}


@pytest.fixture(scope="session")
def fitted():
    return calibrate.fit(line, {"slope": (0, 5)}, LINE, fixed={"days": 10}, budget=100)


@pytest.fixture(scope="session")
def the_line():
    return line, LINE


@pytest.fixture(scope="session")
def predict(fitted):
    """Predicts from the fitted line, to day 20 unless told otherwise."""

    def predict(model=line, match=None, **options):
        usual = {"fixed": {"days": 20}, "runs": 40, "progress": False}
        return calibrate.predict(fitted, model, match, **usual | options)

    return predict


@pytest.fixture
def no_plots(monkeypatch):
    """They take most of the time of a run in a folder."""
    nothing = functools.partial(dict.fromkeys, ["data", "fans", "differences", "numbers"], {})
    monkeypatch.setattr("calibrate.kinds.prediction.report.page.sections", lambda _: nothing())
