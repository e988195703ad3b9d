import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulators
from simulators.swarm.flight import draw_scene
from simulators.swarm.kernel import decay

swarm = simulators.get("swarm")
DESIGN = {parameter.name: parameter.search for parameter in swarm.parameters if parameter.search}
LONE = {"starts": [[0, 0]], "n_obstacles": 0}


def slow_pull(point, sources, p, names):
    """In decimals, whose exponent does not run out."""
    weight, w1, k1, w2, k2 = (Decimal(p[name]) for name in names.split())
    total = np.full(len(point), Decimal(0))
    for source in sources:
        if d := Decimal(math.dist(source, point)):
            size = weight * (w1 * (-k1 * d).exp() - w2 * (-k2 * d).exp())
            total += [size * Decimal(gap) / d for gap in source - point]
    return total


def slow_flight(p, steps):
    """Eqs. 4.2–4.21 and 5.1, agent by agent: the last positions and the arrival times."""
    r = np.array(p["starts"])
    v, arrival = np.zeros_like(r), np.full(len(r), np.nan)
    for step in range(1, steps + 1):
        moving, before = np.isnan(arrival), r.copy()
        acting = before if p["arrived_interact"] else before[moving]
        for i in np.flatnonzero(moving):
            pull = (
                slow_pull(before[i], p["targets"], p, "W_target wt1 a1 wt2 a2")
                + slow_pull(before[i], p["obstacles"], p, "W_obstacle wo1 b1 wo2 b2")
                + slow_pull(before[i], acting, p, "W_agent wa1 c1 wa2 c2")
            )
            r[i] += p["dt"] * v[i]
            if size := (pull @ pull).sqrt():
                v[i] += p["dt"] * p["thrust"] / p["mass"] * (pull / size).astype(float)
            v[i] *= p["max_speed"] / max(np.linalg.norm(v[i]), p["max_speed"])
            if any(math.dist(r[i], target) <= p["tolerance"] for target in p["targets"]):
                arrival[i] = step * p["dt"]
    return r, arrival


def assert_matches_slow_version(params, steps):
    params = params | {"duration": steps * 0.25, "snapshots": 1}
    position, arrival = slow_flight(swarm.resolve(params), steps)
    output = swarm.simulate(params)
    np.testing.assert_allclose(output["snapshot_position"][0], position, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(output["arrival_times"], arrival)
    return output


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("n_agents", [1, 2, 7, 8, 9, 18])
@pytest.mark.parametrize("extent", [20, 200_000])
def test_pulls_match_the_slow_version_near_and_far(n_agents, dimensions, extent):
    rng = np.random.default_rng([n_agents, dimensions])
    design = {name: rng.uniform(*bounds) for name, bounds in DESIGN.items()}
    counts = {"starts": n_agents, "obstacles": 3, "targets": 2}
    scene = {name: rng.uniform(0, extent, (n, dimensions)) for name, n in counts.items()}
    assert_matches_slow_version(design | scene | {"tolerance": 0, "thrust": 200}, steps=5)


@pytest.mark.parametrize("gap", [300, 380, 630, 645, 660, 690, 720, 760])
def test_direction_is_right_where_underflow_sets_in(gap):
    scene = {"starts": [[0, 0], [-gap, 1]], "targets": [[gap, 0]], "obstacles": [[0, gap]]}
    assert_matches_slow_version(scene | dict.fromkeys(["a1", "b2", "c2", "a2", "c1"], 1), steps=3)


@pytest.mark.parametrize("arrived_interact", [False, True])
def test_arrivals_match_the_slow_version(arrived_interact):
    params = {
        "starts": np.random.default_rng(0).uniform(0, 10, (9, 2)),
        "targets": [[17, 8], [-7, 2]],
        "obstacles": [[11, 6]],
        "thrust": 300,
        "arrived_interact": arrived_interact,
    }
    assert 2 < assert_matches_slow_version(params, steps=24)["n_arrived"] < 9


def test_exp_is_within_its_stated_error():
    distances = np.random.default_rng(0).uniform(0, 690, 20_000)
    values = np.array([decay(1.0, distance) for distance in distances])
    np.testing.assert_allclose(values, np.exp(-distances), rtol=1e-10)
    assert 0 < decay(1.0, 1e12) < 1e-300


def test_reference_arrivals():
    arrivals = [swarm.simulate(seed=seed)["n_arrived"] for seed in range(30)]
    assert np.mean(arrivals) == pytest.approx(92.2, abs=2.2)  # twice the error of the difference


def test_arrived_agents_that_still_act_keep_the_rest_out():
    assert 5 <= swarm.simulate({"arrived_interact": True})["n_arrived"] <= 10


@pytest.mark.parametrize("dt", [0.25, 0.001])
def test_a_lone_agent_walks_to_a_target_two_kilometres_off(dt):
    output = swarm.simulate(LONE | {"targets": [[1200, 1600]], "a1": 0.9, "wt2": 0, "dt": dt})
    assert output["arrival_times"][0] == pytest.approx(1995 / 2 + dt, abs=1.01 * dt)
    assert output["unreached"] == 0


def test_terms_that_cancel_do_not_drown_a_faint_target():
    params = {"wa1": 0.3, "wa2": 0.3, "c1": 0.1, "c2": 0.1, "n_agents": 9, "n_obstacles": 0}
    assert swarm.simulate(params | {"a1": 0.4, "wt2": 0})["n_arrived"] == 9


@pytest.mark.parametrize(
    "params",
    [
        {"W_target": 0, "W_obstacle": 0, "W_agent": 0},
        {"thrust": 0},
        {"max_speed": 0},
        LONE | {"targets": [[30, 0], [-30, 0]]},
        LONE | {"starts": [[1, 1]] * 3, "W_target": 0},
    ],
)
def test_without_force_nobody_moves(params):
    first, last = swarm.simulate(params | {"duration": 5, "snapshots": 2})["snapshot_position"]
    np.testing.assert_array_equal(first, last)


def test_coincident_agents_on_an_obstacle_walk_on():
    scene = {"starts": [[1, 1]] * 2, "obstacles": [[1, 1]], "targets": [[30, 1]]}
    assert swarm.simulate(scene)["n_arrived"] == 2


def test_no_agents():
    output = swarm.simulate({"n_agents": 0, "snapshots": 2})
    assert output["n_arrived"] == output["unreached"] == output["arrived"].max() == 0


def test_an_agent_that_starts_at_a_target_has_arrived():
    output = swarm.simulate(LONE | {"targets": [[3, 4]], "duration": 0})
    assert output["arrival_times"].tolist() == [0]
    assert output["arrived"].tolist() == [1]


def test_the_last_step_ends_at_duration():
    output = swarm.simulate(LONE | {"targets": [[99, 0]], "duration": 1.1, "snapshots": 1})
    assert output["snapshot_time"].tolist() == [1.1]
    assert output["snapshot_position"][0, 0] == pytest.approx([2 * (1.1 - 0.25), 0])


def test_the_curve_counts_arrivals_at_the_times_asked_for():
    scene = LONE | {"targets": [[5.3, 0]], "wt2": 0, "dt": 0.1}
    output = swarm.simulate(scene | {"output_times": [0, 0.29, 0.3, 2000]})
    assert output["arrived"].tolist() == [0, 0, 1, 1]


def test_an_arrival_in_the_last_step_is_not_cut_off():
    output = swarm.simulate(LONE | {"targets": [[2004.4, 0]], "duration": 1000})
    assert output["arrival_times"].tolist() == [1000]


@settings(max_examples=60)
@given(
    st.fixed_dictionaries(
        {name: st.floats(*bounds) for name, bounds in DESIGN.items()}
        | {
            "n_agents": st.integers(1, 20),
            "thrust": st.floats(0, 1e8),
            "max_speed": st.floats(0, 9),
        }
    ),
    st.integers(0, 2**32 - 1),
)
def test_nobody_speeds_and_the_arrived_stay(params, seed):
    params |= {"targets": [[15, 15], [-5, 5]], "duration": 20}
    plain, filmed = swarm.simulate(params, seed), swarm.simulate(params | {"snapshots": 81}, seed)
    np.testing.assert_equal({name: filmed[name] for name in plain}, plain)
    speed = np.linalg.norm(np.diff(filmed["snapshot_position"], axis=0), axis=2) / 0.25
    assert speed.max() <= params["max_speed"] + 1e-12
    assert not speed[filmed["snapshot_time"][:-1, None] >= plain["arrival_times"]].any()
    assert plain["arrived"][-1] == plain["n_arrived"]
    assert plain["unreached"] == pytest.approx(np.isnan(plain["arrival_times"]).mean())


def test_the_scene_is_drawn_in_its_squares_and_obstacles_ignore_the_number_of_agents():
    starts, obstacles = draw_scene(swarm.resolve({"n_agents": 900, "n_obstacles": 900}), 1)
    assert [starts.min(), starts.max()] == pytest.approx([0, 10], abs=0.05)
    assert [obstacles.min(), obstacles.max()] == pytest.approx([50, 350], abs=1.5)
    np.testing.assert_array_equal(draw_scene(swarm.resolve({}), 1)[1], obstacles[:10])


def test_a_target_in_the_air_lifts_agents_off_the_ground():
    output = swarm.simulate({"n_agents": 3, "targets": [[20, 20, 40]], "snapshots": 2})
    first, last = output["snapshot_position"][..., 2]
    assert not first.any()
    assert (last >= 35).all()


def test_only_a_given_scene_is_deterministic():
    assert swarm.is_deterministic(LONE, ["a1"])
    assert not swarm.is_deterministic({"starts": [[0, 0]]}, ["a1"])
    assert not swarm.is_deterministic({"obstacles": []}, ["a1"])


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"targets": []}, "give 1 to"),
        ({"targets": [400, 400]}, "list of points"),
        ({"targets": "400, 400"}, "list of points"),
        ({"targets": [[1, math.nan]]}, "list of points"),
        ({"obstacles": [[1, 2], [1, 2, 3]]}, "list of points"),
        ({"starts": [[1e200, 0]]}, "move the point nearer"),
        ({"starts": [[0, 0]], "n_agents": 5}, "leave n_agents out"),
        ({"dt": 1e-6}, "raise dt"),
        ({"n_agents": 10_000, "dt": 0.001}, "lower duration or n_agents"),
        ({"n_agents": 1000, "snapshots": 100_000}, "lower snapshots"),
        ({"output_times": [2001]}, "raise duration"),
    ],
)
def test_bad_settings_are_refused(params, reason):
    with pytest.raises(ValueError, match=reason):
        swarm.simulate(params)
