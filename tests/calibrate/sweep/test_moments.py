import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import calibrate
from calibrate.kinds.sweep.moments import Moments, Step, changes, unsettled

SQUARE = {"x": (-1, 1), "y": (-1, 1)}


def figures(moments):
    return [moments.mean, moments.std, moments.skewness, moments.kurtosis]


@given(st.lists(st.integers(0, 500), max_size=8), st.sampled_from([1e-200, 1.0, 1e200]))
def test_pieces_add_up_to_scipys_moments_at_any_scale(cuts, scale):
    values = np.random.default_rng(0).gamma(2, size=500)
    whole = sum(map(Moments.of, np.split(values * scale, sorted(cuts))), Moments())
    shape = [stats.skew(values), stats.kurtosis(values, fisher=False)]
    expected = [values.mean() * scale, values.std() * scale, *shape]
    assert figures(whole) == pytest.approx(expected, rel=1e-10, abs=0)
    assert (whole.count, whole.min, whole.max) == (500, min(values) * scale, max(values) * scale)


def test_a_large_offset_costs_no_accuracy():
    values = np.random.default_rng(0).integers(0, 10, 1000).astype(float) ** 2
    shifted = Moments.of(values[:300] + 1e9) + Moments.of(values[300:] + 1e9)
    assert figures(shifted)[1:] == pytest.approx(figures(Moments.of(values))[1:], rel=1e-6)


def test_a_constant_has_no_spread_no_shape_and_no_change():
    constant = Moments.of(np.full(7, 0.1)) + Moments.of(np.array([0.1, math.nan, math.inf]))
    assert (constant.count, constant.mean, constant.std) == (8, 0.1, 0)
    assert math.isnan(constant.skewness)
    assert set(changes(constant, constant).values()) == {0}
    assert changes(constant, Moments.of(np.array([0.1, 0.2])))["std"] == 1


def test_change_is_relative_except_near_zero():
    away = changes(Moments(9, 10, 2, 2, 4), Moments(9, 11, 3, 2.5, 3))
    assert away == pytest.approx({"mean": 0.1, "std": 0.5, "skewness": 0.25, "kurtosis": 0.25})
    near = changes(Moments(9, 0, 2, 1e-9, 3), Moments(9, 0.002, 2, -0.001, 3))
    assert (near["mean"], near["skewness"]) == pytest.approx((0.001, 0.001))


def test_a_sample_must_agree_twice_and_a_lattice_once():
    steps = [Step(1, {"y": Moments(9, mean, 1, 0, 3)}) for mean in (5, 10, 10)]
    assert unsettled(steps, {"mean": 0.01}, is_lattice=False) == ["the mean of y"]
    assert unsettled(steps, {"mean": 0.01}, is_lattice=True) == []
    assert unsettled(steps, {"std": 0.01}, is_lattice=False) == []
    assert unsettled(steps[1:], {"mean": 0.01}, is_lattice=False)


def symmetric(params, seed):
    return params["x"] + params["y"]


@pytest.mark.parametrize(
    ("design", "limit"), [("sobol", 50_000), ("halton", 50_000), ("lattice", 257), ("centres", 256)]
)
def test_refining_stops_early_although_mean_and_skewness_are_zero(design, limit):
    result = calibrate.sweep(symmetric, SQUARE, design=design, points=limit, tolerance=0.02)
    assert result.settled is True
    assert result.n_points <= 5000
    assert result.warnings == []
    exact = [0, math.sqrt(2 / 3), 0, 2.4]
    assert figures(result.outputs["cost"]) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize(
    ("design", "simulations"), [("random", 256), ("latin", 32 + 64 + 128 + 256)]
)
def test_a_sweep_that_does_not_settle_says_so(design, simulations):
    result = calibrate.sweep(symmetric, SQUARE, design=design, points=256, tolerance={"std": 1e-6})
    assert (result.settled, result.n_points, result.n_simulations) == (False, 256, simulations)
    assert [step.n_points for step in result.convergence] == [32, 64, 128, 256]
    assert "not settled (the std of cost)" in result.warnings[0]


@pytest.mark.parametrize(
    ("design", "sizes"),
    [("lattice", [2, 4, 7, 13]), ("centres", [1, 5, 15]), ("halton", [32, 64, 70])],
)
def test_each_step_of_convergence_equals_a_sweep_of_that_size(design, sizes):
    def run(points):
        return calibrate.sweep(
            lambda p, seed: math.exp(p["x"]) * p["y"] ** 2, SQUARE, design=design, points=points
        )

    for step, size in zip(run(sizes[-1]).convergence, sizes, strict=True):
        alone = run(size)
        assert step.n_points == alone.n_points
        expected = pytest.approx(figures(alone.outputs["cost"]), nan_ok=True)
        assert figures(step.outputs["cost"]) == expected
