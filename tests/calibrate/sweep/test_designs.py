import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import calibrate
from calibrate import Choice, InputError, Integer, Real
from calibrate.kinds.sweep.streams import Stream, shuffled

SQUARE = {"x": (0, 1), "y": (0, 1)}


def points_of(parameters, **settings):
    table = calibrate.sweep(lambda params, seed: 0.0, parameters, **settings).table()
    return {name: table[name].tolist() for name in parameters}


@pytest.mark.parametrize(
    ("design", "span", "points", "expected"),
    [
        ("lattice", (3.2, 3.6), 5, [3.2, 3.3, 3.4, 3.5, 3.6]),
        ("lattice", (-0.1, 0.2), 4, [-0.1, 0.0, 0.1, 0.2]),
        ("centres", (0, 1), 5, [0.1, 0.3, 0.5, 0.7, 0.9]),
        ("lattice", Real(1e-3, 1, log=True), 4, [0.001, 0.01, 0.1, 1.0]),
        ("centres", Real(1, 1e4, log=True), 2, [10.0, 1000.0]),
        ("lattice", Integer(0, 10), 3, [0, 5, 10]),
        ("lattice", Integer(1, 3), 50, [1, 2, 3]),
        ("centres", Integer(1, 9), 3, [2, 5, 8]),
        ("lattice", Choice(["a", [1, 2], None]), 2, ["a", [1, 2], None]),
        ("lattice", Choice(["only"]), 5, ["only"]),
    ],
)
def test_a_lattice_has_exactly_the_expected_values(design, span, points, expected):
    assert repr(points_of({"x": span}, design=design, points=points)["x"]) == repr(expected)


def test_a_lattice_takes_a_count_for_each_parameter_and_all_of_a_discrete_one():
    found = points_of({**SQUARE, "n": Integer(1, 4)}, design="lattice", points={"x": 2, "y": 3})
    expected = itertools.product([0, 1], [0, 0.5, 1], [1, 2, 3, 4])
    assert list(zip(*found.values(), strict=True)) == list(expected)


@pytest.mark.parametrize("design", ["sobol", "halton", "latin", "random"])
def test_samples_are_scrambled_by_the_seed_alone(design):
    one, again, other = (points_of(SQUARE, design=design, points=9, seed=s) for s in (1, 1, 2))
    assert one == again
    assert not set(one["x"]) & set(other["x"])


def test_sequences_are_more_even_than_random_points():
    def discrepancy(design):
        return qmc.discrepancy(
            np.transpose([*points_of(SQUARE, design=design, points=256).values()])
        )

    assert max(discrepancy("sobol"), discrepancy("halton")) < discrepancy("random") / 10


def test_a_latin_hypercube_has_one_point_in_each_cell_and_unrelated_axes():
    found = points_of(SQUARE, design="latin", points=1000)
    for values in found.values():
        assert sorted(int(value * 1000) for value in values) == list(range(1000))
    assert abs(np.corrcoef(found["x"], found["y"])[0, 1]) < 0.1


@given(st.integers(1, 3000), st.integers(0, 2**63 - 1))
def test_shuffled_is_a_permutation(size, seed):
    assert sorted(shuffled(np.arange(size), size, (seed,)).tolist()) == list(range(size))


@pytest.mark.parametrize(("kind", "engine"), [("sobol", qmc.Sobol), ("halton", qmc.Halton)])
def test_a_stream_gives_scipys_points_in_any_order(kind, engine):
    whole = engine(3, rng=np.random.default_rng((5, 0))).random(2**15)
    stream = Stream(kind, 3, (5, 0))
    for positions in ([20_000, 9000, 31_000], [0, 4095, 4096], [12_345]):
        np.testing.assert_array_equal(stream[np.array(positions)], whole[positions])


def test_a_product_crosses_its_groups_and_points_sizes_the_sequence():
    design = [
        {"kind": "lattice", "points": {"z": 3}},
        {"kind": "halton", "parameters": ["y", "x"], "points": 100},
    ]
    found = points_of({**SQUARE, "z": (10, 20)}, design=design, points=7)
    pairs = set(zip(found["x"], found["y"], strict=True))
    assert len(pairs) == 7
    expected = [(*pair, z) for pair in pairs for z in (10, 15, 20)]
    assert sorted(zip(*found.values(), strict=True)) == sorted(expected)


def group(kind="sobol", parameters=("x", "y"), points=4, **more):
    return {"kind": kind, "parameters": parameters, "points": points, **more}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"design": "haltn"}, "did you mean 'halton'"),
        ({"design": {"kind": "sobol"}}, "list of groups"),
        ({"design": []}, "'x' 0 times"),
        ({"design": [group(), group(parameters=["x"])]}, "'x' 2 times"),
        ({"design": [group(parameters=["x", "yy"])]}, "did you mean 'y'"),
        ({"design": [group(parameters="xy")]}, "list of names"),
        ({"design": [group(points=None)]}, "no points"),
        ({"design": [group(point=3)]}, "did you mean 'points'"),
        ({"design": [group("lattice")], "points": 8}, "size each group"),
        ({"design": "lattice", "points": 1}, "from 2"),
        ({"design": "lattice", "points": {"x": 3}}, "no count for 'y'"),
        ({"design": "lattice", "points": 100_000}, "along each parameter"),
        ({"points": 0}, "points = 0"),
        ({"points": {"x": 3, "y": 3}}, "whole number"),
        ({"replications": 1.5}, "replications"),
        ({"tolerance": 0}, "above 0"),
        ({"tolerance": {"sd": 0.1}}, "did you mean 'std'"),
        ({"outputs": []}, "nothing would be recorded"),
        ({"outputs": [1]}, "names"),
        ({"constraints": "x > 2", "points": 4}, "no point of the design"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused_in_one_line(settings, words):
    with pytest.raises(InputError, match=words) as refusal:
        points_of(SQUARE, **settings)
    assert "\n" not in str(refusal.value)
