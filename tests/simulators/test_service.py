import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import simulators

service = simulators.get("service")
CRITICAL = {"servers": 2, "arrival_rate": 1.9, "capacity": 20}  # θ = −1 and b = 2 at n = 100


def test_long_run_averages_match_the_closed_form():
    output = service.simulate({"duration": 1e6})
    stationary = np.array([27, 54, 54, 36, 24, 16]) / 211
    np.testing.assert_allclose(output["occupancy"], stationary, rtol=0.015)
    expected = {
        "mean_length": 446 / 211,
        "mean_waiting": 56 / 211,
        "mean_wait": 56 / 390,
        "blocking": 16 / 211,
        "lost_capacity": 81 / 211,
    }
    assert {name: output[name] for name in expected} == pytest.approx(expected, rel=0.015)
    assert output["blocked"][-1] / 2e6 == pytest.approx(16 / 211, rel=0.015)


def test_the_length_at_a_time_matches_the_master_equation():
    generator = np.diag([2.0] * 5, 1) + np.diag([1.0, 2, 3, 3, 3], -1)
    generator -= np.diag(generator.sum(axis=1))
    params = {"initial_length": 5, "duration": 0.8, "output_times": [0.8]}
    lengths = [int(service.simulate(params, seed)["length"][0]) for seed in range(5000)]
    np.testing.assert_allclose(np.bincount(lengths) / 5000, expm(0.8 * generator)[5], atol=0.02)


def test_the_queue_at_critical_load_has_its_exact_mean():
    output = service.simulate(CRITICAL | {"duration": 3e6})
    assert output["mean_length"] / 10 == pytest.approx(0.847606, abs=0.006)


def test_the_diffusion_has_the_stationary_law_and_pushes_of_its_limit():
    output = service.simulate(CRITICAL | {"duration": 5e6, "method": "diffusion"})
    assert output["mean_length"] / 10 == pytest.approx(0.836047, abs=0.005)
    density_at_zero = 0.05 / (1 - math.exp(-1))  # it falls as exp(−x / 20)
    # A wall pushes at half the variance times the density there.
    assert output["lost_capacity"] == pytest.approx(2 * density_at_zero / 2, rel=0.02)
    assert output["blocking"] == pytest.approx(2 * density_at_zero / math.e / 1.9, rel=0.02)


def test_the_diffusion_without_drift_spreads_as_folded_brownian_motion():
    params = {"method": "diffusion", "arrival_rate": 3, "capacity": 1000, "duration": 2000}
    params["output_times"] = [0.5]  # within the first step
    lengths = [service.simulate(params, seed)["length"][0] for seed in range(2000)]
    assert np.mean(lengths) == pytest.approx(math.sqrt(2 / math.pi * 6 * 0.5), rel=0.05)


@pytest.mark.parametrize("method", ["events", "diffusion"])
def test_burn_in_is_left_out_of_the_averages(method):
    draining = {"arrival_rate": 0, "capacity": 900, "initial_length": 900, "method": method}
    assert service.simulate(draining)["mean_length"] == pytest.approx(135, rel=0.15)
    assert service.simulate(draining | {"burn_in": 500})["mean_length"] < 1.5


@given(
    st.fixed_dictionaries(
        {
            "method": st.sampled_from(["events", "diffusion"]),
            "arrival_rate": st.floats(0, 30),
            "service_rate": st.floats(0.01, 5),
            "servers": st.integers(1, 6),
            "capacity": st.integers(1, 12),
            "initial_length": st.integers(0, 1),
            "duration": st.floats(0.1, 10),
        }
    )
)
def test_customers_add_up_and_fit(params):
    output = service.simulate(params)
    assert 0 <= output["length"].min() <= output["length"].max() <= params["capacity"]
    present = params["initial_length"] + output["admitted"] - output["served"]
    np.testing.assert_allclose(output["length"], present, atol=1e-8)
    assert output["occupancy"].sum() == pytest.approx(1)


def test_a_shared_seed_cancels_most_noise():
    def length(rate, seed):
        return service.simulate({"arrival_rate": rate}, seed)["mean_length"]

    shared = np.std([length(2.02, seed) - length(2, seed) for seed in range(100)])
    apart = np.std([length(2.02, seed + 100) - length(2, seed) for seed in range(100)])
    assert shared < apart / 5


def test_impossible_settings_are_refused():
    with pytest.raises(ValueError, match="does not fit"):
        service.simulate({"initial_length": 6})
    with pytest.raises(ValueError, match="leaves nothing"):
        service.simulate({"burn_in": 1000})
