import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simulators
from simulators.queue.kernel import Floor, locate
from simulators.queue.model import draw_crowd

queue = simulators.get("queue")
SMALL = {"n_people": 24, "n_lanes": 3, "lane_length": 12.0, "lane_width": 4.0}


def place(s, u, lanes, length, width):
    period = length + math.pi * width / 2
    k = min(int(s // period), lanes - 1)
    a = s - k * period
    theta = max(0, a - length) / (width / 2)
    e, x0 = (-1, length) if k % 2 else (1, 0)
    x = x0 + e * (min(a, length) + width / 2 * math.sin(theta)) - u * math.sin(theta)
    return x, k * width + width / 2 * (1 - math.cos(theta)) + u * e * math.cos(theta)


def segments_cross(a, b, c, d):
    def side(p, q, r):
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    return side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0


def slow_walk(params, seed):
    """Contacts and clearing time, person by person and pair by pair."""
    p = queue.resolve(params)
    spacing, offset = draw_crowd(p, np.random.default_rng(seed))
    n, lanes, length, width = p["n_people"], p["n_lanes"], p["lane_length"], p["lane_width"]
    walls = [
        [(x, (k + 0.5) * width) for x in ((0, length + width) if k % 2 else (-width, length))]
        for k in range(lanes - 1 if p["separator"] == "wall" else 0)
    ]
    desk = lanes * length + (lanes - 1) * math.pi * width / 2
    s, v = [desk - sum(spacing[1 : i + 1]) for i in range(n)], [0.0] * n
    waiting, met, at_desk_since = list(range(n)), set(), {}
    step = 0
    while waiting:
        if step % 10 == 0:
            at = {i: place(s[i], offset[i], lanes, length, width) for i in waiting if s[i] >= 0}
            met |= {
                (i, j)
                for i, j in itertools.combinations(at, 2)
                if math.dist(at[i], at[j]) < p["infection_radius"] / 12
                and not any(segments_cross(at[i], at[j], *wall) for wall in walls)
            }
        head = waiting[0]
        for i in waiting:
            r = math.inf if i == head else s[i - 1] - s[i]
            wanted = p["walking_speed"] * max(0, 1 - spacing[i] / r)
            v[i] = max(0, v[i] + 0.05 * ((wanted - v[i]) / 0.4 - 10 / r**13))
        for i in waiting:
            s[i] += 0.05 * v[i]
        if s[head] >= desk:
            s[head], v[head] = desk, 0.0
            if (step - at_desk_since.setdefault(head, step)) * 0.05 >= p["service_time"] - 1e-9:
                waiting.pop(0)
        step += 1
    return np.bincount(np.array(list(met), int).ravel(), minlength=n), step * 0.05


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"separator": "wall"},
        {"separator": "wall", "n_lanes": 5, "lane_length": 2.0, "infection_radius": 150},
        {"service_time": 1.5, "walking_speed": 5.4},
        {"n_lanes": 1, "infection_radius": 40},
        {"lane_length": 300.0, "lane_width": 9.0},
        {"group_spacing": 6, "stranger_spacing": 12, "crowd": "regular"},
    ],
)
def test_matches_the_slow_version(changes):
    contacts, clearing_time = slow_walk(SMALL | changes, seed=3)
    output = queue.simulate(SMALL | changes, seed=3)
    assert contacts.any()
    assert output["contacts"].tolist() == contacts.tolist()
    assert output["clearing_time"] == pytest.approx(clearing_time)


def test_reference_values_of_the_regular_crowd():
    output = queue.simulate({"crowd": "regular"})
    assert output["mean_contacts"] == pytest.approx(76.78) == output["contacts"].mean()
    assert output["expected_infections"] == pytest.approx(7.65, abs=0.005)
    assert output["clearing_time"] == pytest.approx(686.45)


def test_random_crowd_has_the_stated_groups_and_offsets():
    spacing, offset = draw_crowd(queue.resolve({"n_people": 5000}), np.random.default_rng(0))
    sizes = np.diff(np.flatnonzero(spacing == 3.0))
    shares = np.array([3, 3, 1, 1]) / 8
    assert stats.chisquare(np.bincount(sizes)[1:], shares * len(sizes)).pvalue > 0.01
    assert stats.kstest(offset, stats.uniform(-2, 4).cdf).pvalue > 0.01


@pytest.mark.parametrize("probability", [0.0, 0.1, 1.0])
def test_distribution_is_the_mixture_of_binomials(probability):
    output = queue.simulate({"infection_probability": probability}, seed=1)
    cases, risk = np.arange(300), probability * output["contacts"][:, None] / 300
    expected = stats.binom.pmf(cases, 299, risk).mean(axis=0)
    np.testing.assert_allclose(output["distribution"], expected, atol=1e-12)
    assert output["expected_infections"] == pytest.approx(expected @ cases)


def test_new_infections_are_drawn_from_the_distribution():
    params = SMALL | {"n_people": 8, "crowd": "regular", "infection_probability": 0.9}
    draws = [int(queue.simulate(params, seed)["new_infections"]) for seed in range(2000)]
    expected = 2000 * queue.simulate(params)["distribution"]
    assert stats.chisquare(np.bincount(draws, minlength=8), expected).pvalue > 0.01


@pytest.mark.parametrize("crowd", ["random", "regular"])
def test_many_equals_one_at_a_time(crowd):
    params = SMALL | {"crowd": crowd}
    rng = np.random.default_rng(0)
    radius, probability = rng.uniform(0, 120, 30), rng.random(30)
    for variations in (
        {"infection_radius": radius, "infection_probability": probability},
        {"infection_radius": np.arange(36, 85, 12)},
        {"infection_probability": probability},
    ):
        together = queue.simulate_many(params, variations, 7)
        singly = simulators.Simulator.simulate_many(queue, params, variations, 7)
        np.testing.assert_equal(dict(together), dict(singly))


@pytest.mark.parametrize(
    ("variations", "reason"),
    [
        ({"walking_speed": [4.0]}, "cannot vary"),
        ({"infection_probability": [0.1, 1.5]}, "from 0 to 1"),
        ({"infection_radius": [40, math.nan]}, "nan is not valid"),
        ({"infection_radius": []}, "one or more"),
        ({"infection_radius": [40, 50], "infection_probability": [0.1]}, "same length"),
    ],
)
def test_bad_variations_are_refused(variations, reason):
    with pytest.raises(ValueError, match=reason):
        queue.simulate_many(SMALL, variations, 0)


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(
        {
            "walking_speed": st.floats(0.5, 10),
            "group_spacing": st.floats(6, 60),
            "stranger_spacing": st.floats(6, 240),
            "service_time": st.floats(0, 10),
        }
    ),
    st.integers(0, 2**32 - 1),
)
def test_nobody_overtakes_backs_up_or_hurries(params, seed):
    lane = {"n_people": 10, "n_lanes": 1, "lane_length": 200.0, "snapshots": 10_000}
    output = queue.simulate(params | lane, seed)
    x = output["snapshot_position"][..., 0]
    moves, elapsed = np.diff(x, axis=0), np.diff(output["snapshot_time"])[:, None]
    assert np.nanmax(np.diff(x, axis=1)) < 0
    assert np.nanmin(moves) >= 0
    assert np.nanmax(moves - params["walking_speed"] * elapsed) < 1e-9
    assert 0 <= np.nanmin(x) <= np.nanmax(x) <= 200


def test_the_path_is_unbroken_and_offsets_lie_to_its_left():
    along = np.linspace(0, 40 + 6 * math.pi, 4000)
    middle, left = np.empty((2, 4000, 2))
    locate(Floor(4, 10.0, 4.0, False), along, np.zeros(4000), middle)
    locate(Floor(4, 10.0, 4.0, False), along, np.ones(4000), left)
    tangent = np.diff(middle, axis=0) / along[1]
    np.testing.assert_allclose(np.hypot(*tangent.T), 1, atol=1e-4)
    np.testing.assert_allclose((left - middle)[1:], tangent[:, ::-1] * [-1, 1], atol=0.01)


def test_walls_leave_only_neighbours_in_line():
    rope, wall = (queue.simulate({"separator": separator}) for separator in ("rope", "wall"))
    assert wall["clearing_time"] == rope["clearing_time"]
    assert (wall["contacts"] <= rope["contacts"]).all()
    assert wall["mean_contacts"] < 6 < 60 < rope["mean_contacts"]


def test_snapshots_change_nothing_else():
    plain, filmed = queue.simulate(SMALL, 2), queue.simulate(SMALL | {"snapshots": 5}, 2)
    np.testing.assert_equal({name: filmed[name] for name in plain}, plain)
    assert filmed["snapshot_position"].shape == (5, 24, 2)


@pytest.mark.parametrize("params", [{"n_people": 1}, SMALL | {"infection_radius": 0}])
def test_no_contact_no_cases(params):
    output = queue.simulate(params | {"infection_probability": 1})
    assert output["expected_infections"] == output["new_infections"] == 0
    assert output["distribution"][0] == 1


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"n_people": 0}, "from 1 to 5000"),
        ({"lane_width": 1}, "from 1.5"),
        ({"n_people": 5000, "service_time": 3600}, "lower n_people or service_time"),
        ({"n_people": 5000, "snapshots": 5000}, "lower snapshots"),
    ],
)
def test_impossible_settings_are_refused(params, reason):
    with pytest.raises(ValueError, match=reason):
        queue.simulate(params)
