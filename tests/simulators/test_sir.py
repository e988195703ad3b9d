import csv
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import least_squares

import simulators

sir = simulators.get("sir")
STATES = ("susceptible", "exposed", "infected", "removed", "dead")
VARIANTS = {
    "SIR": {},
    "SEIR": {"latent_period": 2},
    "SIS": {"immunity_period": 0},
    "SIRS": {"immunity_period": 8},
    "SEIRDS": {"latent_period": 0.5, "immunity_period": 3, "fatal_share": 0.3},
}
each_variant = pytest.mark.parametrize("variant", VARIANTS.values(), ids=VARIANTS)


def reactions(params, state):
    """Each possible event as its rate, the state it leaves and the state it enters."""
    s, e, i, r, _ = state
    latent, immunity, fatal = (
        params[k] for k in ("latent_period", "immunity_period", "fatal_share")
    )
    return [
        (params["beta"] * s * i / params["population"], 0, 1 if latent else 2),
        (e / latent if latent else 0, 1, 2),
        (params["gamma"] * i * (1 - fatal), 2, 0 if immunity == 0 else 3),
        (params["gamma"] * i * fatal, 2, 4),
        (r / immunity if immunity else 0, 3, 0),
    ]


def first_state(params):
    return (params["population"] - params["initial_infected"], 0, params["initial_infected"], 0, 0)


def change(source, sink):
    return np.eye(5)[sink] - np.eye(5)[source]


def with_scipy(params):
    def slope(_, state):
        return sum(rate * change(*ends) for rate, *ends in reactions(params, state))

    span, start = (0, params["duration"]), first_state(params)
    return solve_ivp(slope, span, start, "DOP853", dense_output=True, rtol=1e-13, atol=1e-13).sol


def master_equation(params):
    """Every state that can be reached, and its probability at the end."""
    states, rates = [first_state(params)], {}
    for k, state in enumerate(states):
        for rate, *ends in reactions(params, state):
            if rate:
                after = tuple(state + change(*ends))
                if after not in states:
                    states.append(after)
                rates[k, states.index(after)] = rate
    generator = np.zeros((len(states), len(states)))
    for pair, rate in rates.items():
        generator[pair] = rate
    generator -= np.diag(generator.sum(axis=1))
    return np.array(states), expm(generator * params["duration"])[0]


def curves(params, seed=0):
    output = sir.simulate(params, seed)
    return np.array([output[name] for name in STATES])


@each_variant
@pytest.mark.parametrize(("population", "initial"), [(763, 1), (1e9, 1)])
def test_the_equations_agree_with_scipy(variant, population, initial):
    times = [0.013, 1, 7.77, 20, 39.9]
    params = {"beta": 1.7, "gamma": 0.4, "method": "ode", "duration": 40, "output_times": times}
    params |= {"population": population, "initial_infected": initial, **variant}
    solution = with_scipy(sir.resolve(params))
    np.testing.assert_allclose(curves(params), solution(times), rtol=1e-10, atol=1e-10)
    output = sir.simulate(params)
    assert output["peak_infected"] == pytest.approx(solution(output["peak_time"])[2], rel=1e-10)
    assert output["peak_infected"] >= solution(np.linspace(0, 40, 4001))[2].max() * (1 - 1e-10)


def test_a_very_short_latent_period_is_almost_none():
    params = {"method": "ode", "duration": 30}
    brief = curves(params | {"latent_period": 1e-4})
    np.testing.assert_allclose(brief, curves(params), atol=0.1)


def test_least_squares_finds_the_boarding_school_values():
    table = (files("studies") / "boarding_school_1978.csv").read_text().splitlines()
    in_bed = [int(row["in_bed"]) for row in csv.DictReader(table)]
    school = {"population": 763, "initial_infected": 1, "method": "ode", "duration": 14}

    def residuals(rates):
        params = school | {"beta": rates[0], "gamma": rates[1], "output_times": range(1, 15)}
        return sir.simulate(params)["infected"] - in_bed

    fit = least_squares(residuals, [1, 0.3], bounds=(0, 5), ftol=1e-13)
    np.testing.assert_allclose([*fit.x, 2 * fit.cost], [1.669226, 0.443450, 4121.94], rtol=2e-6)


@each_variant
def test_events_agree_with_the_master_equation(variant):
    params = {"population": 4, "initial_infected": 1, "beta": 2, "gamma": 0.7, "duration": 2}
    params = sir.resolve(params | variant | {"output_times": [2]})
    states, chances = master_equation(params)
    ends = np.array([curves(params, seed)[:, 0] for seed in range(4000)])
    shares = (ends[:, None] == states).all(axis=2).mean(axis=0)
    assert shares.sum() == pytest.approx(1)
    assert (np.abs(shares - chances) <= 4 * np.sqrt(chances / 4000) + 1 / 4000).all()


@each_variant
def test_leaps_follow_the_equations_in_a_huge_population(variant):
    params = {"population": 1e12, "initial_infected": 1e9, "beta": 1.2, "duration": 30, **variant}
    np.testing.assert_allclose(
        curves(params), curves(params | {"method": "ode"}), rtol=1e-3, atol=1e8
    )


def test_leaps_have_the_noise_of_exact_events():
    params = {"population": 20_000, "initial_infected": 2000, "duration": 8, "output_times": [8]}
    exact, leaped = (
        np.array([curves(params | {"exact_up_to": size}, seed)[2, 0] for seed in range(800)])
        for size in (20_000, 0)
    )
    assert (exact != leaped).any()
    assert abs(leaped.mean() - exact.mean()) < 4 * exact.std() * np.sqrt(2 / 800)
    assert leaped.std() == pytest.approx(exact.std(), rel=0.1)


def test_one_case_in_a_large_population_dies_out_as_a_branching_process():
    params = {"population": 1e8, "initial_infected": 1, "beta": 1, "gamma": 0.4, "duration": 12}
    died = [sir.simulate(params, seed)["infected"][-1] == 0 for seed in range(1500)]
    assert np.mean(died) == pytest.approx(0.4, abs=0.04)


@given(
    st.fixed_dictionaries(
        {
            "method": st.sampled_from(["ode", "stochastic"]),
            "population": st.sampled_from([3, 500, 10**7]),
            "initial_infected": st.integers(0, 3),
            "beta": st.floats(0, 20),
            "gamma": st.floats(0, 5),
            "latent_period": st.sampled_from([0, 0.1, 5]),
            "immunity_period": st.sampled_from([None, 0, 4]),
            "fatal_share": st.floats(0, 1),
            "reporting_rate": st.floats(0, 1),
            "duration": st.sampled_from([0, 0.3, 25]),
        }
    )
)
def test_counts_add_up(params):
    output, counts = sir.simulate(params), curves(params)
    assert (counts >= 0).all()
    np.testing.assert_allclose(counts.sum(axis=0), params["population"], rtol=1e-11)
    np.testing.assert_allclose(output["new_infections"].cumsum(), output["cumulative_infections"])
    np.testing.assert_allclose(
        output["reported"].cumsum(), output["cumulative_reported"], atol=1e-9
    )
    assert (output["reported"] <= output["new_infections"]).all()
    assert output["peak_infected"] >= output["infected"].max() * (1 - 1e-12)
    assert params["method"] == "ode" or (counts % 1 == 0).all()


@pytest.mark.parametrize("setting", [{"method": "ode"}, {}, {"population": 1e7}])
def test_watching_changes_nothing(setting):
    watched = curves(setting | {"output_times": [17, 40], "reporting_rate": 0.5})
    np.testing.assert_array_equal(watched, curves(setting)[:, [17, 40]])


@pytest.mark.parametrize("method", ["ode", "stochastic"])
def test_a_share_of_infections_is_reported(method):
    output = sir.simulate({"population": 50_000, "reporting_rate": 0.3, "method": method})
    assert output["reported"].sum() / output["new_infections"].sum() == pytest.approx(
        0.3, abs=0.007
    )


def test_a_shared_seed_cancels_most_noise():
    def peak(beta, seed):
        return sir.simulate({"beta": beta}, seed)["peak_infected"]

    shared = np.std([peak(0.51, seed) - peak(0.5, seed) for seed in range(200)])
    apart = np.std([peak(0.51, seed + 200) - peak(0.5, seed) for seed in range(200)])
    assert shared < apart / 5


def test_only_the_equations_are_deterministic():
    assert sir.is_deterministic({"method": "ode"}, ["beta"])
    assert not sir.is_deterministic({}, ["beta", "method"])


def test_a_study_of_the_equations_does_not_compile_the_events(monkeypatch):
    monkeypatch.delattr("simulators.sir.events.simulate")
    sir.warm_up_for({"method": "ode"})
    with pytest.raises(AttributeError, match="simulate"):
        sir.warm_up_for({})


def test_impossible_settings_are_refused():
    with pytest.raises(ValueError, match="more than population"):
        sir.simulate({"population": 5})
    with pytest.raises(ValueError, match="whole number"):
        sir.simulate({"initial_infected": 2.5})
    assert sir.simulate({"initial_infected": 2.5, "method": "ode"})["infected"][0] == 2.5
