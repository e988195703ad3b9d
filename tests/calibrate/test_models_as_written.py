"""What objectives and models notice reaches the result of every kind of study."""

from collections import namedtuple

import numpy as np
import pytest

import calibrate
import objectives

RANGES = {"x": (0, 1)}
DATA = objectives.Series([0, 2, 4], [0, 1, 2])


def without_times(params, seed):
    return {"t": [0, 1, 2], "y": params["x"] * np.arange(3)}


@pytest.mark.parametrize(
    ("study", "size"), [(calibrate.fit, "budget"), (calibrate.sweep, "points")]
)
def test_pairing_by_row_is_warned_of_once_and_remembered(study, size, tmp_path):
    match = objectives.Match({"y": DATA})
    result = study(without_times, RANGES, match, out=tmp_path, progress=False, **{size: 30})
    assert sum("'t'" in warning for warning in result.warnings) == 1
    assert calibrate.load(tmp_path).warnings == result.warnings


@pytest.mark.parametrize(("declared", "most"), [(True, 0), (None, 100)])
def test_a_loss_that_needs_noise_is_refused_at_the_start(declared, most):
    calls = []

    def model(params, seed):
        calls.append(seed)
        return {"time": DATA.time, "y": params["x"] * DATA.time}

    match = objectives.Match({"y": DATA}, "synthetic", statistics=["mean"])
    with pytest.raises(calibrate.InputError, match="synthetic"):
        calibrate.fit(model, RANGES, match, deterministic=declared)
    assert len(calls) <= most


def test_a_sweep_records_nested_and_named_outputs():
    state = namedtuple("State", "north label")
    result = calibrate.sweep(lambda p, seed: state({"ill": p["x"]}, "text"), RANGES, points=8)
    assert list(result.outputs) == ["north.ill"]


def test_a_callers_strict_float_errors_do_not_reach_our_code(tmp_path):
    def model(params, seed):
        return np.exp(-np.float64(900 * params["x"])) + np.random.default_rng(seed).normal(0, 1e-3)

    with np.errstate(all="raise"):
        result = calibrate.fit(model, RANGES, budget=100, out=tmp_path)
    assert {failure.message.split(":")[0] for failure in result.failures} == {"FloatingPointError"}
