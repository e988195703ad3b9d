import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import simulators
from simulators.sde import noise
from simulators.sde.steps import Steps

sde = simulators.get("sde")


def assert_mean(samples, expected, error=0.0):
    """Within four standard errors, of the samples' and the reference's together."""
    assert abs(np.mean(samples) - expected) < 4 * math.hypot(stats.sem(samples), error)


def finals(params, name, runs):
    return np.array([np.ravel(sde.simulate(params, seed)[name])[-1] for seed in range(runs)])


def moves(params, seed=0):
    """Where the parcels started, and how far they went."""
    start, end = sde.simulate(params | {"snapshots": 2}, seed)["snapshot_position"]
    return start, end - start


def test_the_polynomials_are_accurate():
    words = np.random.default_rng(0).integers(2**32, size=2000, dtype=np.uint32)
    words = np.append(words, np.array([0, 1, 2**31 - 1, 2**31, 2**32 - 1], np.uint32))
    exponentials = np.array([noise.exponential(word) for word in words])
    np.testing.assert_allclose(exponentials, -np.log((words // 2 + 0.5) / 2**31), 1e-6, 1e-6)
    assert exponentials.min() >= 0
    directions = [complex(*noise.direction(word)) for word in words]
    np.testing.assert_allclose(directions, np.exp(2j * np.pi * (words / 2**32)), atol=1e-6, rtol=0)


def test_the_noise_has_the_right_laws_and_no_correlation():
    rows = np.empty((noise.ROWS, 100_001), np.float32)
    noise.fill_noise(rows, np.uint64(1))
    for row, law in zip(rows, ["norm"] * 2 + ["expon"] * 3, strict=True):
        assert stats.kstest(row, law).pvalue > 0.001
    for values in (rows, abs(rows)):
        correlations = np.corrcoef(np.vstack([values, np.roll(values, 1, axis=1)]))
        assert abs(correlations - np.eye(10)).max() < 4 / math.sqrt(rows.shape[1])


@pytest.mark.parametrize("dt", [0.5, 4, 1000])
def test_local_time_grows_at_four_over_the_size_whatever_the_step(dt):
    assert_mean(finals({"n_active": 0, "dt": dt, "duration": 200}, "local_time", 100), 200 * 4 / 60)


def test_obstacles_add_to_local_time_by_their_perimeter():
    params = {"n_active": 0, "n_passive": 200, "parcel_mass": 1, "size": 20, "door_width": 0}
    params |= {"obstacles": [[0, 0, 10, 20]], "duration": 20, "dt": 0.01}
    # Projection finds too little, by a share of the order of √Δt over the room's size.
    assert finals(params, "local_time", 10).mean() == pytest.approx(20 * 60 / 200, rel=0.06)


@pytest.mark.parametrize(("rate", "size"), [(0, 1), (0.5, 3)])
def test_free_variance(rate, size):
    params = {"size": 2000, "cell_size": 500, "n_active": 0, "n_passive": 40_000, "parcel_mass": 1}
    start, move = moves(params | {"duration": 10, "jump_rate": rate, "jump_size": size})
    free = move[(abs(start - 1000) < 930).all(axis=1)].ravel()
    assert_mean(free**2, (2 + rate * size**2) * 10)
    assert_mean(free**4, 3 * ((2 + rate * size**2) * 10) ** 2 + 3 * rate * size**4 * 10)


def test_exits_through_an_open_wall_follow_the_heat_equation():
    # The exit law is the boundary condition ∂ρ/∂n = −2ρ, whose modes obey k·tan(kL) = 2.
    def gap(k):
        return k * math.sin(60 * k) - 2 * math.cos(60 * k)

    k = np.array([optimize.brentq(gap, n * np.pi / 60, (n + 0.5) * np.pi / 60) for n in range(9)])
    weights = np.sin(60 * k) ** 2 / (60 * k**2 * (30 + np.sin(120 * k) / (4 * k)))
    left = 1 - weights @ np.exp(-200 * k**2)
    assert left == pytest.approx(0.2578, abs=1e-4)
    params = {"n_passive": 0, "door_width": 60, "drift": 0, "duration": 200, "parcel_mass": 1}
    assert_mean(finals(params, "exited", 300) / 1200, left)


def test_reference_values():
    assert_mean(finals({"duration": 200}, "exited", 500), 482, 2)
    assert_mean(finals({"duration": 200}, "peak_active", 500), 2303, 1)


@pytest.mark.parametrize(
    "params", [{}, {"drift": 0.3, "visibility": 30}, {"conversion": "any", "door_width": 40}]
)
def test_exits_are_within_seven_percent_of_the_lattice(params):
    lattice = simulators.get("lattice")
    dear = np.mean([lattice.simulate(params, seed)["exited"][-1] for seed in range(5)])
    assert finals(params, "exited", 80).mean() == pytest.approx(dear, rel=0.07)


def test_the_drift_points_to_the_door_where_it_is_seen_and_slows_in_a_crowd():
    params = {"size": 400, "n_active": 40_000, "n_passive": 0, "parcel_mass": 1, "door_width": 0}
    start, move = moves(params | {"drift": 2, "visibility": 200, "duration": 1})
    inside = (abs(start - 200) < 180).all(axis=1)
    sees, inward = start[:, 1] >= 200, np.sign(200 - start[:, 0]) * move[:, 0]
    for along in (inward, move[:, 1]):
        assert_mean(along[inside & sees], 2 * (1 - 1 / 4))
        assert_mean(along[inside & ~sees], 0)


def test_repulsion_drives_down_the_density_gradient():
    block = [(x, y) for x in range(1, 51) for y in range(1, 101)]
    params = {"size": 100, "n_active": 0, "passive_positions": block, "duration": 0.5}
    for flip in (False, True):
        sites = np.fliplr(block) if flip else block
        start, move = moves(params | {"passive_positions": sites, "repulsion": 100})
        _, plain = moves(params | {"passive_positions": sites})
        extra, across = (move - plain)[:, int(flip)], start[:, int(flip)]
        np.testing.assert_allclose(extra[across > 40], 100 * (1 / 20) * 0.5)
        np.testing.assert_allclose(extra[across < 40], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("rule", "inside", "edge"), [("all", 0.4**3, 0.4**2), ("any", 1 - 0.6**3, 1 - 0.6**2)]
)
def test_conversion_runs_at_the_mean_field_rate(rule, inside, edge):
    params = {"n_active": 1440, "n_passive": 720, "parcel_mass": 1, "cell_size": 60}
    params |= {"conversion": rule, "duration": 1}
    rate = (1 - 0.6 + 1 / 3600) * (4 * inside + 12 * edge / 60)
    assert_mean(finals(params, "passive", 200), 720 * math.exp(-rate))


@st.composite
def rooms(draw):
    size = draw(st.integers(8, 30))
    spans = st.lists(st.integers(0, size // 2), min_size=2, max_size=2, unique=True).map(sorted)
    boxes = draw(st.lists(st.tuples(spans, spans), max_size=3))
    return {
        "size": size,
        "door_width": draw(st.integers(0, size)),
        "n_active": draw(st.integers(0, 24)),
        "n_passive": draw(st.integers(0, 24)),
        "drift": draw(st.floats(0, 5)),
        "duration": draw(st.floats(0.01, 30)),
        "parcel_mass": draw(st.floats(1, 5)),
        "cell_size": draw(st.floats(1, 40)),
        "repulsion": draw(st.floats(0, 100)),
        "jump_rate": draw(st.floats(0, 2)),
        "jump_size": draw(st.floats(0, 50)),
        "obstacles": [[x[0], size - y[1], x[1], size - y[0]] for x, y in boxes],
    }


@settings(max_examples=60)
@given(rooms(), st.integers(0, 2**32 - 1))
def test_mass_is_conserved_inside_the_room_and_outside_the_obstacles(params, seed):
    out = sde.simulate(params | {"snapshots": 30}, seed)
    present = out["snapshot_state"] != 0
    places = out["snapshot_position"][present]
    assert ((places >= 0) & (places <= params["size"])).all()
    assert np.isnan(out["snapshot_position"][~present]).all()
    for box in params["obstacles"]:
        assert not ((places >= box[:2]) & (places <= box[2:])).all(axis=1).any()
    total = params["n_active"] + params["n_passive"]
    np.testing.assert_allclose(out["active"] + out["passive"] + out["exited"], total)
    for rising in (out["exited"], -out["passive"], out["local_time"]):
        assert (np.diff(rising) >= -1e-9).all()
    assert out["active"].max() <= out["peak_active"] + 1e-9


@pytest.mark.parametrize("top", [51, 60])
def test_nobody_crosses_a_barrier_of_touching_obstacles(top):
    below = [(x, y) for x in range(1, 61) for y in (47, 48)]
    params = {"active_positions": below, "n_passive": 0, "drift": 1, "duration": 50, "snapshots": 9}
    params |= {"obstacles": [[0, 50, 30, top], [30, 49, 60, top]], "jump_rate": 1, "jump_size": 20}
    out = sde.simulate(params)
    assert out["exited"][-1] == 0
    assert 49.9 < out["snapshot_position"][..., 1].max() < 50


def test_the_start_is_uniform_among_obstacles():
    params = {"obstacles": [[0, 0, 30, 20], [10, 10, 30, 30]], "parcel_mass": 1, "duration": 0.01}
    start, _ = moves(params)
    counts = np.histogram2d(*start.T, bins=6, range=[(0, 60)] * 2)[0]
    assert np.count_nonzero(counts) == 36 - 8
    assert stats.chisquare(counts[counts > 0]).pvalue > 0.001


def test_steps_end_on_the_output_times_and_are_never_too_long():
    steps = Steps(sde.resolve({"duration": 20, "output_times": [0, 1, 1, 10]}))
    assert steps.time(np.arange(steps.count + 1)) == pytest.approx(
        [0, 1, 4, 7, 10, 40 / 3, 50 / 3, 20]
    )
    thin = Steps(sde.resolve({"duration": 1, "drift": 0, "obstacles": [[9, 9, 10, 30]]}))
    assert thin.count == 18


def test_snapshots_change_nothing():
    params = {"jump_rate": 0.1, "dt": 0.2, "n_active": 30, "n_passive": 30, "parcel_mass": 7}
    plain, filmed = sde.simulate(params, 3), sde.simulate(params | {"snapshots": 8}, 3)
    for name, value in plain.items():
        np.testing.assert_array_equal(filmed[name], value)
    assert filmed["snapshot_time"] == pytest.approx(np.linspace(0, 500, 8), abs=0.1)


def test_a_shared_seed_cancels_noise():
    low, high = (finals({"drift": drift}, "exited", 40) for drift in (0.1, 0.102))
    assert np.std(high - low) < 0.5 * np.std(low)


def test_it_has_the_lattices_parameters_and_outputs():
    lattice = simulators.get("lattice")
    assert set(lattice.parameters) <= set(sde.parameters)
    dear, cheap = (model.simulate({"duration": 30}) for model in (lattice, sde))
    assert set(dear) - set(cheap) == {"events", "attempts", "events_at_peak", "attempts_at_peak"}
    np.testing.assert_array_equal(dear["time"], cheap["time"])


def test_an_empty_room_stays_empty():
    out = sde.simulate({"n_active": 0, "n_passive": 0, "obstacles": [[0, 0, 60, 60]]})
    assert not any(np.any(out[name]) for name in out if name != "time")


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"obstacles": [1, 2, 3, 4]}, "list of"),
        ({"obstacles": [[5, 5, 5, 9]]}, "no area"),
        ({"obstacles": [[5, 5, 61, 9]]}, "outside the room"),
        ({"obstacles": [[0, 0, 60, 30]]}, "2400 particles do not fit on the 1800 sites"),
        ({"obstacles": [[0, 0, 5, 5]], "active_positions": [[2, 2]]}, "is in an obstacle"),
        ({"obstacles": [[0, 0, 1e-200, 5]]}, "thicken"),
        ({"dt": 1e-9}, "raise dt"),
    ],
)
def test_impossible_settings_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        sde.simulate(params)
