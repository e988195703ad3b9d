import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

import simulators

lattice = simulators.get("lattice")

TINY = {
    "size": 3,
    "door_width": 1,
    "drift": 0.3,
    "active_positions": [(1, 1), (3, 1)],
    "passive_positions": [(2, 2)],
}


def transitions(state, size, door_width, drift, visibility=None, conversion="all", **_):
    """The rules in words, one site at a time. A state is two sets of sites."""
    actives, passives = state
    first = (size - door_width) // 2
    lowest = 1 if visibility is None else size - visibility + 1
    middle = (size + 1) / 2

    def neighbours(x, y):
        around = ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
        return [site for site in around if min(site) >= 1 and max(site) <= size]

    for x, y in actives:
        if y == size and first < x <= first + door_width:
            yield (actives - {(x, y)}, passives), 1
        for to in set(neighbours(x, y)) - actives - passives:
            toward = to[1] > y or abs(to[0] - middle) < abs(x - middle)
            sees = min(y, to[1]) >= lowest
            yield (actives - {(x, y)} | {to}, passives), 1 + drift * (toward and sees)
    for site in passives:
        for to in set(neighbours(*site)) - actives - passives:
            others = [other in actives for other in neighbours(*to) if other != site]
            if all(others) if conversion == "all" else any(others):
                yield (actives | {to}, passives - {site}), 1
            else:
                yield (actives, passives - {site} | {to}), 1


def solve_master_equation(params, times):
    """All reachable states, and their probabilities at each time."""
    states = [(frozenset(params["active_positions"]), frozenset(params["passive_positions"]))]
    index, entries = {states[0]: 0}, []
    for source, state in enumerate(states):
        for target, rate in transitions(state, **params):
            if target not in index:
                index[target] = len(states)
                states.append(target)
            entries += [(rate, index[target], source), (-rate, source, source)]
    rates, rows, columns = zip(*entries, strict=True)
    generator = sparse.csr_array((rates, (rows, columns)), shape=(len(states),) * 2, dtype=float)
    start = np.eye(1, len(states))[0]
    return states, np.array([expm_multiply(generator * time, start) for time in times])


def assert_mean(samples, expected, error=0.0):
    """Within four standard errors, of the samples' and the reference's together."""
    samples = np.asarray(samples, float)
    tolerance = 4 * np.sqrt(samples.var(axis=0, ddof=1) / len(samples) + np.square(error))
    np.testing.assert_array_less(abs(samples.mean(axis=0) - expected), tolerance + 1e-12)


def test_the_master_equation_gives_the_reference_values():
    states, chances = solve_master_equation(TINY, [1, 5])
    active = chances @ [len(actives) for actives, _ in states]
    exited = chances @ [3 - len(actives) - len(passives) for actives, passives in states]
    assert active == pytest.approx([2.220748, 1.824027], abs=1e-6)
    assert exited == pytest.approx([0.046770, 0.854001], abs=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"drift": 2.0, "conversion": "any", "door_width": 2},
        {"size": 4, "drift": 3.0, "visibility": 2, "active_positions": [(1, 3), (4, 4)]},
        {"active_positions": [(1, 2), (2, 1), (3, 2), (2, 3)], "passive_positions": [(1, 1)]},
    ],
)
def test_counts_and_states_follow_the_master_equation(changes):
    params, times, runs = TINY | changes, [0.5, 1, 3], 3000
    states, chances = solve_master_equation(params, times)
    asked = params | {"duration": 3, "output_times": times, "snapshots": 4}
    outputs = [lattice.simulate(asked, seed) for seed in range(runs)]
    for species, name in enumerate(("active", "passive")):
        counts = np.array([len(state[species]) for state in states])
        assert_mean([output[name] for output in outputs], chances @ counts)

    def code(actives, passives):
        occupancy = np.zeros((params["size"],) * 2, np.int8)
        for sites, value in ((actives, 1), (passives, -1)):
            for x, y in sites:
                occupancy[y - 1, x - 1] = value
        return occupancy

    grids = np.array([code(*state) for state in states])
    for time, frame in ((1, 1), (2, 3)):
        seen = np.array([output["snapshot_occupancy"][frame] for output in outputs])
        for value in (1, -1):
            chance = np.tensordot(chances[time], grids == value, 1)
            error = np.sqrt(chance * (1 - chance) / runs)
            assert (abs((seen == value).mean(axis=0) - chance) <= 4 * error).all()


@pytest.mark.parametrize(
    ("drift", "expected", "error"),
    [
        (0, [2329.5, 278e3, 178.8, 590.0], [0.6, 3e3, 0.8, 1.2]),
        (0.1, [2317.3, 290e3, 259.2, 1118.6], [0.7, 3e3, 0.8, 1.3]),
    ],
)
def test_reference_values_at_full_size(drift, expected, error):
    outputs = [lattice.simulate({"drift": drift, "output_times": [100, 500]}, s) for s in range(40)]
    measured = [[out["peak_active"], out["attempts_at_peak"], *out["exited"]] for out in outputs]
    assert_mean(measured, expected, error)


def test_attempts_are_poisson_within_and_across_epochs():
    params = {"door_width": 0, "drift": 0.5, "duration": 6, "output_times": [0.01, 1.3, 6]}
    attempts = np.array([lattice.simulate(params, seed)["attempts"] for seed in range(300)])
    mean = 4 * 2400 * 1.5 * np.diff([0, *params["output_times"]])
    scores = (np.diff(attempts, prepend=0) - mean) / np.sqrt(mean)
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001


def test_those_who_have_left_make_no_attempts():
    alone = {"size": 1, "door_width": 1, "n_active": 1, "n_passive": 0, "drift": 1, "duration": 50}
    outputs = [lattice.simulate(alone | {"output_times": [1, 50]}, seed) for seed in range(1000)]
    assert_mean([out["exited"][0] for out in outputs], 1 - np.exp(-1))
    assert_mean([out["attempts"][1] for out in outputs], 8)


def test_the_start_is_uniform():
    params = {"size": 3, "door_width": 1, "n_passive": 3, "active_positions": [(2, 1)]}
    params |= {"duration": 1e-6, "output_times": [0], "snapshots": 2}
    starts = np.array([lattice.simulate(params, s)["snapshot_occupancy"][0] for s in range(500)])
    expected = np.full((3, 3), -3 / 8)
    expected[0, 1] = 1
    assert_mean(starts, expected)


@st.composite
def rooms(draw):
    size = draw(st.integers(1, 9))
    n_active = draw(st.integers(0, size**2))
    return {
        "size": size,
        "door_width": draw(st.integers(0, size)),
        "n_active": n_active,
        "n_passive": draw(st.integers(0, size**2 - n_active)),
        "drift": draw(st.floats(0, 5)),
        "visibility": draw(st.none() | st.integers(0, size + 1)),
        "conversion": draw(st.sampled_from(["all", "any"])),
        "duration": draw(st.floats(0.01, 40)),
    }


@settings(max_examples=80)
@given(rooms(), st.integers(0, 2**32 - 1))
def test_particles_are_conserved_one_to_a_site(params, seed):
    out = lattice.simulate(params | {"snapshots": 101}, seed)
    # Two particles on one site, or one in a wall, would leave the picture short of the counts.
    np.testing.assert_array_equal((out["snapshot_occupancy"] == 1).sum(axis=(1, 2)), out["active"])
    np.testing.assert_array_equal((out["snapshot_occupancy"] < 0).sum(axis=(1, 2)), out["passive"])
    total = params["n_active"] + params["n_passive"]
    assert (out["active"] + out["passive"] + out["exited"] == total).all()
    assert (np.diff(out["passive"]) <= 0).all()
    assert (np.diff(out["exited"]) >= 0).all()
    assert out["active"].max() <= out["peak_active"] <= total
    assert out["events_at_peak"] <= out["events"][-1] <= out["attempts"][-1]
    np.testing.assert_allclose(out["current"] * out["time"], out["exited"])


def test_watching_changes_nothing():
    short = {"duration": 40}
    plain = lattice.simulate(short, 3)
    filmed = lattice.simulate(short | {"snapshots": 17}, 3)
    for name, value in plain.items():
        np.testing.assert_array_equal(filmed[name], value)
    sparse_times = lattice.simulate(short | {"output_times": [0, 7.7, 7.7, 40]}, 3)
    assert sparse_times["time"].tolist() == [0, 7.7, 7.7, 40]
    assert sparse_times["events"][1] == sparse_times["events"][2] > 0
    for name in ("exited", "events"):
        assert sparse_times[name][-1] == plain[name][-1]


def test_an_empty_room_stays_empty():
    out = lattice.simulate({"n_active": 0, "n_passive": 0})
    assert not any(np.any(out[name]) for name in out if name != "time")


def test_a_full_room_moves_only_through_its_door():
    full = {"size": 6, "n_active": 30, "n_passive": 6, "duration": 2000}
    assert lattice.simulate(full | {"door_width": 0})["events"][-1] == 0
    assert lattice.simulate(full | {"door_width": 6})["exited"][-1] >= 30


def test_passives_alone_neither_turn_nor_leave():
    out = lattice.simulate({"n_active": 0, "duration": 20, "conversion": "any"})
    assert out["passive"][-1] == 1200
    assert out["events"][-1] > 0


@pytest.mark.parametrize("model", ["lattice", "sde"])
@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"size": 30}, "2400 particles do not fit on 30 × 30 .* raise size to at least 49"),
        ({"door_width": 61}, "lower door_width"),
        ({"active_positions": [[1, 1]], "passive_positions": [[1, 1]]}, r"\[1, 1\] is given more"),
        ({"active_positions": [[61, 1]]}, "outside the room"),
        ({"active_positions": [[1.5, 1]]}, "whole numbers"),
        ({"active_positions": [[0, 1]]}, "whole numbers from 1"),
        ({"active_positions": [[1, 1], [2]]}, r"list of \[x, y\]"),
        ({"active_positions": [["1", "1"]]}, r"list of \[x, y\]"),
        ({"active_positions": [[1, 1]], "n_active": 5}, "leave n_active out"),
        ({"visibility": 2.5}, "whole number of rows"),
        ({"output_times": [501]}, "raise duration"),
        ({"duration": 1e9}, "lower duration"),
        ({"size": 2000, "n_active": 10**5, "snapshots": 10_000}, "lower snapshots"),
    ],
)
def test_impossible_settings_are_refused(model, params, message):
    with pytest.raises(ValueError, match=message):
        simulators.get(model).simulate(params)
