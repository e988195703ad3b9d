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


@pytest.mark.parametrize(
    ("constraint", "fixed"),
    [
        ("a <= cap", np.array(0.1)),
        ("a <= cap[0]", [0.1, 1]),
        ("a <= cap[-1]", np.full(2_000_000, 0.1)),
        ("(0.1 - a) ** 0.5 >= 0", None),
        (lambda params: params["a"] <= params["cap"], np.array([1, 0.1])),
    ],
)
def test_a_limit_may_be_written_in_many_ways(constraint, fixed):
    result = calibrate.fit(shares, SHARES, constraints=constraint, fixed={"cap": fixed}, budget=200)
    assert 0.08 < result.params["a"] <= 0.1


@pytest.mark.parametrize(
    ("span", "value", "constraint"),
    [
        ((-5, 5), 0.1, "x >= 0.1"),
        (calibrate.Simplex(3), [0.1, 0.2, 0.7], "min(x) >= 0.1 and x[2] <= 0.7"),
        (calibrate.Ordered(0, 90, 3), [10, 17, 24], "x[1] - x[0] >= 7 and x[2] - x[1] >= 7"),
    ],
)
def test_a_start_may_lie_on_the_edge_of_a_constraint(span, value, constraint):
    def distance(params, seed):
        return np.abs(params["x"] - np.array(value)).sum()

    result = calibrate.fit(
        distance, {"x": span}, constraints=constraint, start={"x": value}, budget=30
    )
    assert result.cost < 1e-9


def test_the_sets_of_earlier_fits_start_a_narrower_one():
    first = calibrate.fit(shares, SHARES, budget=150)
    narrower = {"a": (0.199, 0.201), "b": (0, 1)}
    for start in (first.top(30), [first, {"b": 0.9}]):
        assert calibrate.fit(shares, narrower, fixed={"c": 0.5}, start=start, budget=20).cost < 1e-6
    with pytest.raises(InputError, match="outside its range"):
        calibrate.fit(shares, {**SHARES, "a": (2, 3)}, start=first.top(3))
