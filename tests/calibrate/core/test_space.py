import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibrate import Choice, InputError, Integer, Real
from calibrate.core.constraints import Constraints
from calibrate.core.seeds import FRESH, PROBES, Seeds
from calibrate.core.space import Space

SPACE = Space(
    {"x": (-0.3, 0.1), "r": Real(1e-7, 3, log=True), "n": Integer(-2, 5), "c": Choice(["a", 1.5])}
)
POINTS = st.lists(st.floats(-0.5, 1.5), min_size=4, max_size=4).map(np.array)


@given(POINTS)
def test_values_never_leave_their_range(point):
    params = SPACE.params(SPACE.values(SPACE.snap(point)))
    assert -0.3 <= params["x"] <= 0.1
    assert 1e-7 <= params["r"] <= 3
    assert type(params["n"]) is int
    assert -2 <= params["n"] <= 5
    assert params["c"] in ("a", 1.5)


@given(POINTS)
def test_params_lead_back_to_their_point(point):
    snapped = SPACE.snap(point)
    assert SPACE.locate(SPACE.params(SPACE.values(snapped))) == pytest.approx(snapped, abs=1e-12)


def test_every_integer_and_decade_gets_an_equal_share():
    space = Space({"n": Integer(1, 4), "r": Real(1, 1e4, log=True)})
    values = space.values(np.tile((np.arange(400) + 0.5)[:, None] / 400, 2))
    assert np.bincount(values[:, 0].astype(int)).tolist() == [0, 100, 100, 100, 100]
    assert np.bincount(np.log10(values[:, 1]).astype(int)).tolist() == [100] * 4


def test_a_description_gives_the_space_back():
    assert Space.from_description(json.loads(json.dumps(SPACE.describe()))).ranges == SPACE.ranges


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Space({"x": (2, 1)}), "'x'.*backwards"),
        (lambda: Space({"x": (1, 1)}), "fixed"),
        (lambda: Space({"x": (0, np.inf)}), "finite"),
        (lambda: Space({"x": 3}), "not a range"),
        (lambda: Space({"x": ("a", "b")}), "two finite numbers"),
        (lambda: Space({}), "no parameters"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(0.5, 3), "whole"),
        (lambda: Choice("abc"), "list"),
        (lambda: Choice(["a", "a"]), "repeat"),
        (lambda: Choice([min, max]), "give names"),
    ],
)
def test_bad_ranges_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("x + n <= limit", True),
        ("0 < x < 1", False),
        ("c == 'a' and abs(x) ** 2 < 1", True),
        ("log(x) < 5", False),
        ("9 ** 9 ** 9 > x", False),
    ],
)
def test_constraints_as_text(text, holds):
    values = np.array([[-0.2, 1.0, 3, 0]])
    assert Constraints(text, SPACE, {"limit": 3}).hold(values).tolist() == [holds]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("xx < 1", "did you mean 'x'"),
        ("x.real < 1", "plain arithmetic"),
        ("open('f') < 1", "'open' is unknown"),
        ("x ^ 2 < 1", r"\*\* for a power"),
        ("x + n", "comparison"),
        ("x = 1", "cannot be read"),
    ],
)
def test_bad_constraints_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        Constraints(text, SPACE, {})


def test_different_runs_get_different_seeds():
    runs = [start + run for start in (0, PROBES, FRESH) for run in range(50_000)]
    seeds = Seeds(3)
    drawn = {seeds[run] for run in runs}
    assert len(drawn) == len(runs)
    assert all(type(seed) is int and 0 <= seed < 2**32 for seed in drawn)
    assert Seeds(4)[0] != seeds[0]
