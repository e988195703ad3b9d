"""Ranges, constraints and starts that could lead to a wrong answer in silence."""

import enum

import numpy as np
import pytest

import calibrate
from calibrate import Choice, InputError, RunError

SHARES = dict.fromkeys("abc", (0, 1))
START = {"a": 0.5, "b": 0.25, "c": 0.25}


def shares(params, seed):
    return (params["a"] - 0.2) ** 2 + (params["b"] - 0.3) ** 2 + (params["c"] - 0.5) ** 2


@pytest.mark.parametrize("start", [None, START])
def test_an_equality_is_refused_with_its_cure(start):
    with pytest.raises(InputError, match="Simplex"):
        calibrate.fit(shares, SHARES, constraints="a + b + c == 1", start=start)


@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_a_sliver_is_warned_of(width):
    sliver = f"abs(a + b + c - 1) < {width}"
    result = calibrate.fit(shares, SHARES, constraints=sliver, start=START, budget=100)
    assert any("a, b and c almost no room" in warning for warning in result.warnings)


def test_a_small_corner_is_found_without_a_start():
    ranges = {f"w{index}": (0, 1) for index in range(10)}
    result = calibrate.fit(
        lambda params, seed: sum((value - 0.05) ** 2 for value in params.values()),
        ranges,
        constraints=lambda params: sum(params.values()) <= 1,
        budget=400,
    )
    assert result.cost < 1e-4
    assert not any("room" in warning for warning in result.warnings)


def test_a_range_too_wide_is_refused_or_warned_of(bowl):
    ranges = dict.fromkeys("xy", (-1e20, 1e20))
    with pytest.raises(InputError, match="x is too wide"):
        calibrate.fit(bowl(0), ranges, start={"x": 1.5})
    assert any("too wide" in warning for warning in calibrate.fit(bowl(0), ranges).warnings)


class Speed(enum.IntEnum):
    SLOW, FAST = 1, 2


@pytest.mark.parametrize("choices", [[(1, 2), (3, (4, 5))], [1, True], list(Speed), [{}, {1: 2}]])
def test_choices_come_back_as_they_were_given(choices, tmp_path):
    def model(params, seed):
        return float(params["x"] + (repr(params["c"]) != repr(choices[1])))

    ranges = {"c": Choice(choices), "x": (0, 1)}
    result = calibrate.fit(model, ranges, budget=40, out=tmp_path)
    assert result.params["c"] is result.top(1)[0].params["c"] is choices[1]
    assert calibrate.load(tmp_path).params == result.params
    assert calibrate.sweep(model, ranges, points=8).best(1)[0]["c"] is choices[1]
    assert calibrate.fit(model, ranges, budget=10, start=result.params).cost <= result.cost


@pytest.mark.parametrize("noise", [0, 0.001])
def test_a_huge_penalty_makes_no_ties(noise, bowl, square):
    def model(params, seed):
        chance = np.random.default_rng(seed).random() if noise else 0
        return 1e30 if params["x"] > 0.35 + 0.5 * chance**4 else bowl(noise)(params, seed)

    for seed in range(5):
        result = calibrate.fit(model, square, budget=600, seed=seed)
        assert not any("tied" in warning for warning in result.warnings)
        assert np.ptp(result.tied_ranges["y"]) < 0.25


def test_a_search_looks_further_when_its_first_batch_fails(bowl, square):
    def model(params, seed):
        return bowl(0.001)(params, seed) if abs(params["x"] - 0.3) < 0.02 else np.nan

    costs = [calibrate.fit(model, square, budget=600, seed=seed).cost for seed in range(10)]
    assert max(costs) < 0.1
    assert calibrate.sweep(model, square, points=256).outputs["cost"].count >= 9


def test_a_model_that_never_works_is_given_up_with_a_cure(square):
    calls = []
    with pytest.raises(RunError, match="give a `start`"):
        calibrate.fit(lambda params, seed: calls.append(seed) or np.nan, square, budget=1000)
    assert 250 <= len(calls) < 350


@pytest.mark.parametrize("take", [lambda r: r, lambda r: r.top(3), lambda r: r.top(1)[0]])
def test_a_fit_starts_from_an_earlier_one(take, bowl, square):
    first = calibrate.fit(bowl(0), square, budget=300)
    assert calibrate.fit(bowl(0), square, budget=40, start=take(first)).cost < 1e-8
