import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import simulators
from simulators.planet.geometry import ROUGH_ERROR, rough_places
from simulators.planet.state import STATES
from simulators.planet.steps import Scratch, _who_is_due
from simulators.planet.zones import cartesian

planet = simulators.get("planet")
NOBODY_ILL = {"initial_infected": 0, "susceptible_fraction": 1}


def splitmix(keys, counter):
    z = keys + (np.array(counter, np.uint64, ndmin=1) + 1) * 0x9E3779B97F4A7C15
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def all_pairs(params, seed):
    """The rules to the letter, on the model's random numbers. All move; all pairs are tried."""
    p = planet.resolve(params)
    size, dt = p["n_agents"], p["dt"]
    keys = splitmix(splitmix(np.uint64(seed), 0), np.arange(size))
    first, second = (((splitmix(splitmix(keys, 2**30), k) >> 12) + 0.5) / 2**52 for k in (0, 1))
    theta, phi = math.pi * first, 2 * math.pi * second
    n_infected = round(p["initial_infected"] * size)
    state, since = np.full(size, "resistant", "U11"), np.zeros(size)
    state[: n_infected + round(p["susceptible_fraction"] * size)] = "susceptible"
    state[:n_infected] = "infected"
    stages = [
        ("exposed", p["latent_period"], "infected"),
        ("infected", p["infectious_period"], "removed"),
        ("removed", p["immunity_period"], "susceptible"),
    ]
    states, new_infections = [state.copy()], [0]
    for step in range(1, round(p["duration"] / dt) + 1):
        now = step * dt
        locked = p["lockdown_start"] < now - dt / 2 < (p["lockdown_end"] or math.inf)
        factor = p["lockdown_factor"] if locked else 1
        draws = splitmix(keys, step)
        theta += factor * p["mobility_theta"] * (((draws >> 32).astype(np.int32) + 0.5) / 2**31)
        phi += factor * p["mobility_phi"] * ((draws.astype(np.int32) + 0.5) / 2**31)
        places = np.c_[np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        near = cdist(places, places[state == "infected"]) <= p["infection_distance"]
        caught = near.any(axis=1) & (state == "susceptible")
        state[caught], since[caught] = "exposed", now
        for stage, length, following in stages:
            if length is not None:
                over = (state == stage) & (now - since >= length - 1e-9)
                state[over], since[over] = following, now
        states.append(state.copy())
        new_infections.append(caught.sum())
    counts = {name: (np.array(states) == name).sum(axis=1) for name in STATES}
    return counts | {"new_infections": new_infections, "peak_infected": counts["infected"].max()}


def assert_same_as_all_pairs(params, seed):
    output, expected = planet.simulate(params, seed), all_pairs(params, seed)
    np.testing.assert_equal({name: output[name] for name in expected}, expected)


@pytest.mark.parametrize(
    "params",
    [
        {"n_agents": 3000, "infection_distance": 0.03, "duration": 12},
        {"n_agents": 6000, "susceptible_fraction": 0.9, "duration": 2},
        {"n_agents": 500, "infection_distance": 0.1, "lockdown_factor": 0.1, "mobility_phi": 0.3}
        | {"lockdown_start": 1, "lockdown_end": 7, "duration": 10},
    ],
)
def test_it_matches_all_pairs_exactly(params):
    assert_same_as_all_pairs(params, seed=3)


@settings(max_examples=80)
@given(
    st.fixed_dictionaries(
        {
            "n_agents": st.integers(0, 250),
            "infection_distance": st.floats(0, 0.3) | st.sampled_from([0.7, 1.5, 2]),
            "initial_infected": st.sampled_from([0, 0.02, 0.1]),
            "susceptible_fraction": st.sampled_from([0, 0.4, 0.9]),
            "mobility_theta": st.floats(0, math.pi),
            "mobility_phi": st.floats(0, math.pi),
            "infectious_period": st.sampled_from([0, 0.3, 0.75]),
            "latent_period": st.sampled_from([0, 0.25]),
            "immunity_period": st.sampled_from([None, 0, 0.7]),
            "duration": st.just(3),
        }
    ),
    st.integers(0, 2**32 - 1),
)
def test_it_matches_all_pairs_at_any_reach_and_mobility(params, seed):
    assert_same_as_all_pairs(params, seed)


@pytest.mark.parametrize(
    ("mobility", "peak", "removed"),
    [(0, (346, 5), (346, 5)), (0.002, (486, 7), (522, 8)), (0.004, (625, 7), (709, 9)),
     (0.005, (697, 8), (820, 8))],
)  # fmt: skip
def test_it_matches_the_reference_means(mobility, peak, removed):
    params = {"mobility_theta": mobility, "mobility_phi": mobility}
    outputs = [planet.simulate(params, seed) for seed in range(80)]
    values = np.array([(output["peak_infected"], output["removed"][-1]) for output in outputs])
    means, errors = np.transpose([peak, removed])
    assert (np.abs(values.mean(axis=0) - means) < 2.5 * np.hypot(errors, stats.sem(values))).all()


def test_rough_places_are_well_within_their_margin():
    theta, phi = np.random.default_rng(0).uniform(-1, 1, (2, 200_000)) * np.geomspace(
        1, 1e8, 200_000
    )
    places = np.empty((3, len(theta)), np.float32)
    rough_places(theta, phi, places)
    assert np.linalg.norm(places.T - cartesian(theta, phi), axis=1).max() < ROUGH_ERROR / 8


def test_a_contact_at_the_very_limit_is_decided_in_double_precision():
    pair = {"n_agents": 2, "initial_infected": 0.5, "susceptible_fraction": 0.5, "duration": 0.1}
    for seed in range(20):
        one, other = planet.simulate(pair | {"snapshots": 1}, seed)["snapshot_position"][0]
        for margin, cases in ((-1e-12, 0), (1e-12, 1)):
            reach = {"infection_distance": np.linalg.norm(one - other) + margin}
            assert planet.simulate(pair | reach, seed)["cumulative_infections"][-1] == cases


def test_agents_who_are_gone_are_not_due():
    scratch, chosen = Scratch.for_agents(20, has_zones=False), np.zeros(21, np.uint32)
    for size in (20, 11, 8, 0):  # as when more die of age than are born
        assert _who_is_due(np.zeros(size, np.int64), 1, scratch, chosen).tolist() == [*range(size)]


def test_paths_do_not_depend_on_the_disease():
    small = {"n_agents": 300, "snapshots": 3}
    other = small | {"infection_distance": 0.2, "initial_infected": 0.1, "vaccination_rate": 0.1}
    np.testing.assert_equal(*(planet.simulate(p)["snapshot_position"] for p in (small, other)))


def test_a_share_of_each_round_of_cases_dies():
    everyone = {"initial_infected": 0.5, "susceptible_fraction": 0.5, "infection_distance": 2}
    output = planet.simulate(everyone | {"fatal_share": 0.3, "duration": 6})
    assert output["dead"][-1] + output["removed"][-1] == 20_000
    assert output["dead"][-1] == pytest.approx(6000, abs=200)
    again = planet.simulate(everyone | {"fatal_share": 0.3, "duration": 11, "immunity_period": 0})
    ended = 10_000 + again["cumulative_infections"][-1] - again["infected"][-1]
    assert ended > 24_000
    assert again["dead"][-1] / ended == pytest.approx(0.3, abs=0.01)


def test_vaccination_takes_the_susceptible_at_its_rate():
    output = planet.simulate(NOBODY_ILL | {"vaccination_rate": 0.2, "vaccination_start": 4})
    left = np.exp(-0.2 * np.maximum(output["time"] - 4, 0))
    np.testing.assert_allclose(output["susceptible"] / 20_000, left, atol=0.01)
    assert output["vaccinated"][40] == 0 < output["vaccinated"][41]


def test_the_vaccinated_cannot_catch_it():
    output = planet.simulate({"vaccination_rate": 1e6})
    assert output["new_infections"][2:].sum() == 0 < output["infected"][2]


def test_a_full_lockdown_stops_everyone_and_costs_its_length():
    params = {"n_agents": 50, "lockdown_start": 10, "lockdown_end": 20, "snapshots": 4}
    output = planet.simulate(params | {"lockdown_factor": 0})
    moved = np.diff(output["snapshot_position"], axis=0).any(axis=(1, 2))
    assert moved.tolist() == [True, False, True]
    assert output["mobility_lost"] == pytest.approx(10)
    endless = params | {"lockdown_factor": 0.75, "lockdown_end": None}
    assert planet.simulate(endless)["mobility_lost"] == pytest.approx(5)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.floats(0, math.pi), st.floats(-7, 7), st.floats(0, 0.9)), max_size=3),
    st.floats(0, 1),
    st.sampled_from([None, 0.7]),
)
def test_nobody_enters_a_forbidden_zone(zones, mobility, maturity):
    params = {"n_agents": 200, "duration": 2, "snapshots": 21, "forbidden_zones": zones}
    params |= {"mobility_theta": mobility, "mobility_phi": mobility}
    output = planet.simulate(params | {"maturity": maturity, "offspring_radius": 0.5})
    places = output["snapshot_position"][output["snapshot_state"] >= 0]
    np.testing.assert_allclose(np.linalg.norm(places, axis=1), 1)
    for theta, phi, radius in zones:
        assert (places @ cartesian(theta, phi)).max() <= math.cos(radius) + 1e-12


def test_a_move_into_a_zone_is_drawn_again_and_contacts_use_the_new_place():
    params = {"n_agents": 1000, "forbidden_zones": [[0, 0, 1.5], [2, 1, 0.6]], "duration": 1}
    params |= {"mobility_theta": 0.5, "infection_distance": 0.05, "snapshots": 11}
    output = planet.simulate(params | {"susceptible_fraction": 0.9})
    places, states = output["snapshot_position"], np.array(STATES)[output["snapshot_state"]]
    assert np.diff(places, axis=0).any(axis=2).all()
    for k in range(10):
        near = cdist(places[k + 1], places[k + 1][states[k] == "infected"]).min(axis=1) <= 0.05
        assert (near & (states[k] == "susceptible")).sum() == output["new_infections"][k + 1]


def test_each_generation_grows_by_half_the_largest_litter():
    output = planet.simulate(
        {"initial_infected": 0, "maturity": 2, "max_offspring": 3, "duration": 4}
    )
    alive = output["susceptible"] + output["resistant"]
    np.testing.assert_allclose(alive[[10, 20, 40]], [25_000, 30_000, 45_000], rtol=0.02)
    assert output["died_of_age"][20] == 20_000
    assert output["susceptible"][-1] / alive[-1] == pytest.approx(0.25, abs=0.007)


def test_offspring_are_uniform_within_the_radius():
    family = {"n_agents": 1, "maturity": 0.1, "duration": 0.1, "snapshots": 2, "max_offspring": 100}
    family |= {"offspring_radius": 0.8, "mobility_theta": 0, "mobility_phi": 0}
    squares = []
    for seed in range(30):
        output = planet.simulate(family, seed)
        before, after = output["snapshot_position"]
        squares += list(((after[: int(output["born"][-1])] - before[0]) ** 2).sum(axis=1) / 0.64)
    assert max(squares) <= 1
    assert stats.kstest(squares, "uniform").pvalue > 0.01


def test_a_population_can_die_out():
    output = planet.simulate({"n_agents": 100, "maturity": 1, "max_offspring": 0, "snapshots": 2})
    assert output["died_of_age"][-1] == 100
    assert (output["snapshot_state"][-1] == -1).all()


def test_output_times_see_the_last_complete_step():
    whole = planet.simulate()
    output = planet.simulate({"output_times": [0, 0.3, 0.3, 2.56, 30]})
    for name in ("infected", "cumulative_infections"):
        np.testing.assert_equal(output[name], whole[name][[0, 3, 3, 25, 300]])
    np.testing.assert_equal(output["new_infections"].cumsum(), output["cumulative_infections"])
    assert output["peak_infected"] == whole["infected"].max()
    assert output["peak_time"] == whole["time"][whole["infected"].argmax()]


def test_memory_does_not_grow_with_the_steps():
    def peak_memory(duration):
        tracemalloc.start()
        planet.simulate({"n_agents": 100, "duration": duration, "infectious_period": 1e6})
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    planet.warm_up()
    assert peak_memory(1e5) < 1.1 * peak_memory(1e3)


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"initial_infected": 0.8}, "more than everyone"),
        ({"lockdown_start": 5, "lockdown_end": 4}, "before lockdown_start"),
        ({"forbidden_zones": [[0, 0, 1.6], [math.pi, 0, 1.6]]}, "under 1% of the globe"),
        ({"forbidden_zones": [[45, 90, 10]]}, "in radians"),
        ({"forbidden_zones": [1, 1, 0.2]}, "a list of"),
    ],
)
def test_impossible_settings_are_refused(params, reason):
    with pytest.raises(ValueError, match=reason):
        planet.simulate(params)
