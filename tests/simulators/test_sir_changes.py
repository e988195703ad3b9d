"""Transmission that changes with time, and births, natural deaths and maternal immunity."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad, solve_ivp
from scipy.optimize import least_squares

import simulators
from objectives import read_series

sir = simulators.get("sir")
STATES = ("susceptible", "exposed", "infected", "removed", "maternal", "dead", "died_naturally")
S, E, I, R, M, DEAD, DIED = range(7)  # noqa: E741
STEPS = {"change_times": [4, 9.5, 16], "change_factors": [0.2, 0, 1.4]}
SEASONS = {"seasonal_amplitude": 0.8, "seasonal_period": 7, "seasonal_peak": 2}
MSIR = {"birth_rate": 0.04, "death_rate": 0.04, "maternal_period": 3}
MSEIRS = MSIR | {"latent_period": 1, "immunity_period": 6}
VARIANTS = {
    "steps": STEPS,
    "overlapping ramps": STEPS | {"change_duration": 7},
    "seasons": SEASONS,
    "births and deaths": {"birth_rate": 0.05, "death_rate": 0.05},
    "MSIR": MSIR,
    "MSEIR, shrinking": MSIR | {"latent_period": 1, "death_rate": 0.07},
    "MSEIRS, growing, with everything": (MSEIRS | STEPS | SEASONS)
    | {"birth_rate": 0.06, "change_duration": 2, "fatal_share": 0.1},
}
each_variant = pytest.mark.parametrize("variant", VARIANTS.values(), ids=VARIANTS)


def beta_at(params, time):
    """The manual's formula."""
    factors = [1, *(params["change_factors"] or ())]
    factor, length = 1.0, params["change_duration"]
    for start, rise in zip(params["change_times"] or (), np.diff(factors), strict=True):
        u = min(max((time - start) / length, 0), 1) if length else time >= start
        factor += rise * (3 * u**2 - 2 * u**3)
    phase = 2 * math.pi * (time - params["seasonal_peak"]) / params["seasonal_period"]
    return params["beta"] * factor * (1 + (params["seasonal_amplitude"] or 0) * math.cos(phase))


def reactions(params, time, state):
    """Each possible event as its rate, the state it leaves (None for a birth) and enters."""
    latent, immunity, maternal, birth, death = (
        params[name] or 0
        for name in (
            "latent_period",
            "immunity_period",
            "maternal_period",
            "birth_rate",
            "death_rate",
        )
    )
    size, fatal = params["population"] * math.exp((birth - death) * time), params["fatal_share"]
    return [
        (beta_at(params, time) * state[S] * state[I] / size, S, E if latent else I),
        (state[E] / latent if latent else 0, E, I),
        (params["gamma"] * state[I] * (1 - fatal), I, R),
        (params["gamma"] * state[I] * fatal, I, DEAD),
        (state[R] / immunity if immunity else 0, R, S),
        (state[M] / maternal if maternal else 0, M, S),
        (birth * state[S], None, S),
        (birth * sum(state[E : M + 1]), None, M if maternal else S),
        *((death * state[each], each, DIED) for each in (S, E, I, R, M)),
    ]


def first_state(params):
    infected, removed = params["initial_infected"], params["initial_removed"]
    return np.array([params["population"] - infected - removed, 0, infected, removed, 0, 0, 0])


def carry_out(state, amount, source, sink):
    state[sink] += amount
    if source is not None:
        state[source] -= amount


def with_scipy(params, times):
    def slope(time, state):
        change = np.zeros(len(state))
        for reaction in reactions(params, min(time, last), state):
            carry_out(change, *reaction)
        return change

    starts = np.array(params["change_times"] or ())
    stops = sorted({0, *times, *starts, *starts + params["change_duration"]})
    states = {0: first_state(params)}
    for span in itertools.pairwise(stops):
        last = np.nextafter(span[1], 0)  # a jump at the end belongs to the next span
        solution = solve_ivp(slope, span, states[span[0]], "DOP853", rtol=1e-13, atol=1e-13)
        states[span[1]] = solution.y[:, -1]
    return np.array([states[time] for time in times]).T


def by_thinning(params, rng):
    """The last state of a run by another exact method: events at a higher rate, some refused."""
    state, time, end = first_state(params), 0.0, params["duration"]
    highest = params | {"beta": 4 * params["beta"], "change_times": None, "change_factors": None}
    highest |= {"seasonal_amplitude": None}
    while bound := sum(rate for rate, *_ in reactions(highest, 0, state)):
        time += rng.exponential(1 / bound)
        if time > end:
            break
        pick = rng.uniform(0, bound)
        for rate, *ends in reactions(params, time, state):
            if (pick := pick - rate) < 0:
                carry_out(state, 1, *ends)
                break
    return state


def curves(params, seed=0):
    output = sir.simulate(params, seed)
    return np.array([output.get(name, 0 * output["time"]) for name in STATES])


@each_variant
def test_the_equations_agree_with_scipy(variant):
    times = [0.013, 4, 7.77, 16, 29.9]
    params = {"beta": 1.7, "gamma": 0.4, "method": "ode", "duration": 30, "output_times": times}
    params |= {"population": 1e6, "initial_infected": 1, "initial_removed": 1e5, **variant}
    expected = with_scipy(sir.resolve(params), times)
    np.testing.assert_allclose(curves(params), expected, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("method", ["ode", "stochastic"])
@pytest.mark.parametrize("length", [0, 7])
def test_the_transmission_rate_is_the_formulas(method, length):
    params = STEPS | SEASONS | {"change_duration": length, "birth_rate": 0.01, "duration": 16}
    output = sir.simulate(params | {"method": method})
    expected = [beta_at(sir.resolve(params), time) for time in output["time"]]
    np.testing.assert_allclose(output["transmission_rate"], expected, atol=1e-13)


@pytest.mark.parametrize(
    ("variant", "onset", "waning"),
    [({}, math.inf, 0), ({"latent_period": 2}, 0.5, 0), (MSEIRS, 1, 1 / 6)],
    ids=["MSIR", "MSEIR", "MSEIRS"],
)
@pytest.mark.parametrize("death", [0.04, 0.039])
def test_it_settles_in_the_endemic_state(variant, onset, waning, death):
    beta, gamma, birth, maternal_waning = 1.5, 0.3, 0.04, 1 / 3
    s = (1 + birth / onset) * (gamma + birth) / beta  # 1/R₀
    m = birth * (1 - s) / (maternal_waning + birth)
    e_for_each_i, r_for_each_i = (gamma + birth) / onset, gamma / (waning + birth)
    i = (1 - s - m) / (1 + e_for_each_i + r_for_each_i)
    shares = [s, e_for_each_i * i, i, r_for_each_i * i, m]

    params = MSIR | variant | {"beta": beta, "gamma": gamma, "death_rate": death, "duration": 600}
    living = curves(params | {"method": "ode"})[: M + 1, -1]
    np.testing.assert_allclose(
        living, 1000 * math.exp((birth - death) * 600) * np.array(shares), rtol=1e-9
    )
    living = curves(params | {"population": 1e9, "initial_infected": 1e6})[: M + 1, -1]
    np.testing.assert_allclose(living / living.sum(), shares, rtol=2e-3)


@pytest.mark.parametrize("variant", [STEPS, STEPS | SEASONS | {"change_duration": 7}])
def test_the_first_infection_comes_when_the_integral_of_beta_reaches_its_draw(variant):
    """With a seed's draw read off a constant β, each run checks an event's time to rounding."""
    pair = {"population": 2, "initial_infected": 1, "gamma": 0, "beta": 0.3, "duration": 200}
    params, kinks = sir.resolve(pair | variant), [4, 9.5, 11, 16, 16.5, 23]
    for seed in range(25):
        draw = 0.3 * sir.simulate(pair, seed)["peak_time"]
        time = sir.simulate(params, seed)["peak_time"]
        points = [kink for kink in kinks if kink < time]
        integral = quad(lambda t: beta_at(params, t), 0, time, points=points or None, limit=200)[0]
        assert integral == pytest.approx(draw, rel=1e-9)


def test_changes_that_change_nothing_move_no_event():
    idle = {"change_times": [0.3, 4, 9.5], "change_factors": [1, 1, 1], "change_duration": 2}
    for seed in range(5):
        plain, cut = (sir.simulate(SEASONS | extra, seed) for extra in ({}, idle))
        np.testing.assert_array_equal(cut["infected"], plain["infected"])
        assert cut["peak_time"] == pytest.approx(plain["peak_time"], rel=1e-10)


def test_events_agree_with_another_exact_method():
    params = MSEIRS | SEASONS | {"birth_rate": 0.2, "death_rate": 0.2, "fatal_share": 0.2}
    params |= {"change_times": [1, 2], "change_factors": [0.1, 2], "change_duration": 0.8}
    params |= {"population": 8, "initial_infected": 2, "beta": 1, "gamma": 0.5, "duration": 4}
    params, rng = sir.resolve(params | {"output_times": [4]}), np.random.default_rng(0)
    ours = np.array([curves(params, seed)[:, 0] for seed in range(4000)])
    theirs = np.array([by_thinning(params, rng) for _ in range(1000)])
    assert stats.ttest_ind(ours, theirs).pvalue.min() > 0.001
    np.testing.assert_allclose(ours.std(axis=0), theirs.std(axis=0), rtol=0.12)


@each_variant
def test_leaps_follow_the_equations_in_a_huge_population(variant):
    params = {"population": 5e11, "initial_infected": 1e9, "beta": 1.2, "duration": 30, **variant}
    exact = curves(params | {"method": "ode"})
    np.testing.assert_allclose(curves(params), exact, rtol=1e-3, atol=5e7)


def test_one_case_dies_out_as_a_branching_process_while_births_are_leaped():
    params = {"population": 1e8, "initial_infected": 1, "beta": 1, "gamma": 0.35, "duration": 10}
    params |= {"birth_rate": 0.05, "death_rate": 0.05, "output_times": [10]}
    died = [sir.simulate(params, seed)["infected"][-1] == 0 for seed in range(1200)]
    assert np.mean(died) == pytest.approx(0.4, abs=0.045)


def test_nobody_both_recovers_and_dies_in_one_leap():
    params = {"population": 1e6, "initial_infected": 1, "beta": 0, "gamma": 1, "death_rate": 1}
    params |= {"duration": 1, "output_times": [1]}
    assert {sir.simulate(params, seed)["infected"][0] for seed in range(1500)} == {0, 1}


@given(
    st.sampled_from(list(VARIANTS.values())),
    st.fixed_dictionaries(
        {
            "method": st.sampled_from(["ode", "stochastic"]),
            "population": st.sampled_from([4, 500, 10**7]),
            "initial_infected": st.integers(0, 3),
            "initial_removed": st.integers(0, 1),
            "beta": st.floats(0, 20),
            "gamma": st.floats(0, 5),
            "change_duration": st.sampled_from([0, 1e-300, 1e-8, 3, 1e6]),
            "duration": st.sampled_from([0, 4, 25]),
        }
    ),
)
def test_counts_add_up(variant, params):
    output, counts = sir.simulate(variant | params), curves(variant | params)
    assert (counts >= 0).all()
    everyone = params["population"] + output.get("born", 0)
    np.testing.assert_allclose(counts.sum(axis=0), everyone, rtol=1e-11)
    assert output["peak_infected"] >= output["infected"].max() * (1 - 1e-12)
    assert params["method"] == "ode" or (counts % 1 == 0).all()


@pytest.mark.parametrize("setting", [{"method": "ode"}, {}, {"population": 1e7}])
def test_watching_changes_nothing(setting):
    params = VARIANTS["MSEIRS, growing, with everything"] | setting
    watched = curves(params | {"output_times": [4, 17, 40]})
    np.testing.assert_array_equal(watched, curves(params)[:, [4, 17, 40]])


@pytest.mark.parametrize("length", [0, 5])
@pytest.mark.parametrize("size", [2000, 10**7])
def test_common_random_numbers_cancel_most_noise_when_a_change_is_moved(length, size):
    params = {"population": size, "change_factors": 0.3, "change_duration": length, "duration": 30}

    def cases(day, seed):
        return sir.simulate(params | {"change_times": day}, seed)["cumulative_infections"][-1]

    before, after = (np.array([cases(day, seed) for seed in range(100)]) for day in (12, 12.1))
    assert np.std(after - before) < np.std(after - np.roll(before, 1)) / 5


def test_changes_may_be_numbers_lists_or_arrays():
    for times in (5, np.float64(5), [5], (5.0,), np.array([5]), np.array(5.0)):
        params = sir.resolve({"change_times": times, "change_factors": np.array([0.5])})
        assert (params["change_times"], params["change_factors"]) == ((5.0,), (0.5,))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"change_times": [5, 9], "change_factors": 0.5}, "one factor for each time"),
        ({"change_factors": [0.5]}, "one factor for each time"),
        ({"change_times": [9, 5], "change_factors": [1, 1]}, "rising order"),
        ({"change_times": 5, "change_factors": -0.1}, "change_factors: give a number from 0"),
        ({"change_times": np.ones((2, 2))}, "change_times: give a number"),
        ({"maternal_period": 90}, "give a birth_rate"),
        ({"birth_rate": 12}, "for one person and one day"),
        ({"initial_removed": 995}, "initial_removed = 1005 is more than population"),
        ({"birth_rate": 1, "death_rate": 1, "duration": 1e6}, "lower exact_up_to"),
    ],
)
def test_impossible_settings_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        sir.simulate(params)


def fit_a_wave(cases):
    """Least squares on daily cases, with two smooth changes: the unknowns, and the output."""
    fixed = {"method": "ode", "population": 6e7, "gamma": 0.2, "latent_period": 3}
    fixed |= {"duration": len(cases), "output_times": range(1, len(cases) + 1)}

    def run(x):
        changes = {"change_times": np.cumsum(x[2:4]), "change_factors": x[4:6]}
        start = {"beta": x[0], "initial_infected": x[1], "change_duration": x[6]}
        return sir.simulate(fixed | start | changes)

    fit = least_squares(
        lambda x: np.sqrt(run(x)["new_infections"]) - np.sqrt(cases),
        [0.6, 200, 10, 20, 0.5, 0.3, 10],
        bounds=(0, np.inf),
        x_scale="jac",
    )
    return fit.x, run(fit.x)


def test_the_times_and_sizes_of_changes_can_be_fitted():
    truth = {"beta": 0.7, "initial_infected": 300, "change_duration": 12}
    truth |= {"change_times": [8, 30], "change_factors": [0.35, 0.2], "population": 6e7}
    truth |= {"method": "ode", "latent_period": 3, "output_times": range(1, 101)}
    found, _ = fit_a_wave(sir.simulate(truth)["new_infections"])
    np.testing.assert_allclose(found, [0.7, 300, 8, 22, 0.35, 0.2, 12], rtol=1e-4)


def test_it_follows_the_first_wave_in_italy(public_data):
    file = public_data / "agencies" / "it_dpc_andamento_nazionale.csv"
    cases = read_series(file, "data", "nuovi_positivi").values[:112]  # to 14 June 2020
    _, output = fit_a_wave(cases)
    weekly, observed = (
        each.reshape(-1, 7).sum(axis=1) for each in (output["new_infections"], cases)
    )
    assert np.abs(weekly - observed).max() < 0.05 * observed.max()
    assert output["cumulative_infections"][-1] < 0.005 * 6e7
