import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import calibrate
import objectives
from calibrate.optimizers.common.box import Box
from calibrate.optimizers.multifidelity.discrepancy import Discrepancy
from calibrate.optimizers.multifidelity.pairs import Pair, misleads
from calibrate.optimizers.multifidelity.views import Zoomed
from calibrate.optimizers.problem import Estimate, Optimizer

SQUARE = {"x": (0, 1), "y": (0, 1)}
TIME = np.arange(1, 9)


def bowl(x=0.3, y=0.7, gain=1.0, noise=0.002, stream=0):
    def model(params, seed):
        rng = np.random.default_rng([seed, stream, hash(params["x"]) % 2**32])
        return gain * ((params["x"] - x) ** 2 + (params["y"] - y) ** 2) + noise * rng.normal()

    return model


def decay(scale=1.0, slowing=1.0):
    def model(params, seed):
        mean = scale * (100 + 400 * params["x"]) * np.exp(-slowing * params["y"] * TIME)
        return {"count": np.random.default_rng(seed).poisson(mean)}

    return model


def fit(model, twin, parameters=SQUARE, objective=None, budget=800, **options):
    """The result, with the parameters of every call of the model and of its twin."""
    calls = {model: [], twin: []}

    def logged(function):
        def simulate(params, seed):
            calls[function].append(dict(params))
            return function(params, seed)

        return simulate

    options |= {"twin": logged(twin), "budget": budget, "progress": False}
    result = calibrate.fit(logged(model), parameters, objective, **options)
    assert len(calls[model]) + len(calls[twin]) == result.n_simulations <= budget
    return SimpleNamespace(
        result=result,
        miss=math.hypot(result.params["x"] - 0.3, result.params["y"] - 0.7),
        expensive_share=len(calls[model]) / budget,
        calls=calls[model] + calls[twin],
    )


@pytest.mark.parametrize("optimizer", ["ga", "gp", "optuna", "zohdi"])
def test_a_biased_twin_leads_to_the_models_optimum_in_few_expensive_runs(optimizer):
    twin = bowl(0.38, 0.62, gain=1.3, noise=0.0005, stream=1)
    run = fit(bowl(noise=0.0005), twin, optimizer=optimizer, budget=500)
    assert run.miss < 0.04  # the twin's own optimum is 0.11 away
    assert run.expensive_share < 1 / 3


class Shrinking(Optimizer):
    """As a user might write it: no dataclass, and one bare point for an answer."""

    def search(self, problem, rng):
        best, budget = np.full(problem.dimension, 0.5), problem.remaining
        while problem.remaining >= 6:
            points = best + rng.normal(0, 0.3 * problem.remaining / budget, (5, problem.dimension))
            found = problem.evaluate([best, *points], problem.new_runs(1))
            best = min(found, key=lambda each: each.cost).point
        return best.tolist()


def test_a_users_own_optimiser_works_with_a_twin():
    run = fit(bowl(noise=0.0005), bowl(0.38, 0.62, noise=0.0005, stream=1), optimizer=Shrinking())
    assert run.miss < 0.04
    assert run.expensive_share < 1 / 3


def test_the_cost_is_validated_on_the_model():
    run = fit(lambda p, s: 5 + bowl()(p, s), bowl(stream=1))
    assert run.result.cost == pytest.approx(5, abs=0.003)


def broken(params, seed):
    raise RuntimeError("no licence")


@pytest.mark.parametrize(
    "twin",
    [bowl(0.9, 0.1), bowl(gain=-1), bowl(gain=0), bowl(gain=0, noise=0), broken],
    ids=["elsewhere", "upside down", "noise", "constant", "broken"],
)
def test_a_misleading_twin_is_dropped_early(twin):
    run = fit(bowl(), twin)
    assert run.miss < 0.04
    assert run.expensive_share > 0.8
    assert any(step.stage.endswith("twin dropped") for step in run.result.history)


def ripples(params):
    return 0.03 * (np.sin(60 * (params["x"] - 0.3)) ** 2 + np.sin(60 * (params["y"] - 0.7)) ** 2)


def test_a_twins_own_fine_detail_is_ignored():
    assert fit(bowl(noise=0.0002), lambda p, s: bowl()(p, s) - ripples(p)).miss < 0.02


def test_a_twin_that_stops_working_is_dropped_later():
    calls = itertools.count()

    def twin(params, seed):
        return bowl(stream=1)(params, seed) if next(calls) < 200 else math.nan

    run = fit(bowl(), twin)
    assert run.miss < 0.04
    assert 0.35 < run.expensive_share < 0.8


def test_a_twin_that_is_wrong_about_a_weak_parameter_is_overruled():
    def trough(y):
        return lambda p, seed: (p["x"] - 0.3) ** 2 + 0.002 * abs(p["y"] - y)

    assert fit(trough(0.7), trough(0.02)).miss < 0.04


def test_the_model_overrules_the_twins_order_of_valleys():
    def valleys(handicap):
        near, far = bowl(noise=0.001), bowl(0.8, 0.2, noise=0.001)
        return lambda params, seed: min(near(params, seed) + handicap, far(params, seed))

    assert fit(valleys(-0.03), valleys(0.03)).miss < 0.04


def test_the_answer_avoids_where_only_the_model_fails():
    def model(params, seed):
        return bowl(x=0.2)(params, seed) if params["x"] >= 0.3 else math.nan

    run = fit(model, bowl(x=0.2, stream=1))
    assert math.isfinite(run.result.cost)
    assert run.miss < 0.08


def test_deterministic_models_are_fitted_closely():
    assert fit(bowl(noise=0), bowl(0.36, 0.66, gain=0.8, noise=0)).miss < 0.002


@pytest.mark.parametrize("loss", ["sse", "log", "poisson", "energy"])
def test_series_are_corrected_in_scale_and_shape(loss):
    data = np.round(220 * np.exp(-0.7 * TIME))
    objective = objectives.Match({"count": data}, loss)
    twin = decay(scale=3, slowing=1.2)
    runs = [fit(decay(), twin, objective=objective, budget=1500, seed=seed) for seed in range(5)]
    assert np.median([run.miss for run in runs]) < 0.08  # uncorrected, the twin's best x is 0
    assert np.median([run.expensive_share for run in runs]) < 1 / 3


def test_every_kind_of_parameter_and_a_constraint():
    def model(shift, penalties):
        def simulate(params, seed):
            rest = ((params["n"] - 13 - shift) / 40) ** 2 + np.log10(params["rate"]) ** 2 / 36
            return bowl(stream=shift)(params, seed) + rest + penalties[params["mode"]]

        return simulate

    parameters = SQUARE | {
        "n": calibrate.Integer(1, 40),
        "rate": calibrate.Real(1e-3, 1e3, log=True),
        "mode": calibrate.Choice(["a", "b", "c"]),
    }
    high, twin = model(0, {"a": 0.05, "b": 0, "c": 0.1}), model(4, {"a": 0, "b": 0.02, "c": 0.1})
    run = fit(high, twin, parameters, budget=2000, constraints="x + y <= 1.1")
    assert all(call["x"] + call["y"] <= 1.1 for call in run.calls)
    assert run.result.params["mode"] == "b"
    assert abs(run.result.params["n"] - 13) <= 2
    assert run.miss < 0.06
    assert run.expensive_share < 1 / 3


@pytest.mark.parametrize("optimizer", ["ga", "optuna"])
def test_a_time_limit_that_is_up_at_once_still_gives_an_answer(optimizer):
    run = fit(bowl(), bowl(stream=1), optimizer=optimizer, time_limit=1e-6)
    assert math.isfinite(run.result.cost)


@pytest.mark.parametrize("budget", [12, 30, 70, 130])
def test_small_budgets_give_an_answer(budget):
    assert fit(bowl(), bowl(0.35, stream=1), budget=budget).miss < 0.5


def test_a_starting_guess_that_only_the_model_rewards_is_kept():
    def needle(params, seed):
        found = math.hypot(params["x"] - 0.3, params["y"] - 0.7) < 0.01
        return bowl(0.8, 0.2)(params, seed) - found

    assert fit(needle, bowl(0.8, 0.2, stream=1), start={"x": 0.3, "y": 0.7}).miss < 0.01


def test_a_larger_budget_goes_on_and_a_repeat_is_replayed(tmp_path):
    def run(budget):
        options = {"budget": budget, "out": tmp_path / "run", "progress": False}
        return calibrate.fit(bowl(), SQUARE, twin=bowl(0.35, stream=1), **options)

    first, longer, again = run(300), run(900), run(900)
    assert first.n_simulations < longer.n_simulations == again.n_simulations
    assert (longer.params, longer.cost) == (again.params, again.cost)


def pairs_of(points, high, twin):
    def estimate(point, row):
        return Estimate(point, row[0], 0.0, np.array([row]))

    rows = enumerate(zip(points, high, twin, strict=True))
    return [Pair(estimate(p, d), estimate(p, t), (d[0], d[0]), i // 4) for i, (p, d, t) in rows]


def test_the_discrepancy_finds_gain_and_trend_under_shared_noise():
    rng = np.random.default_rng(0)
    points, twin = rng.random((41, 2)), rng.normal(size=(41, 3))
    high = twin * [2, 1, 1] + points[:, :1] * [3, 1, 0]
    noise = np.repeat(np.tile([0.1, -0.1], 5), 4)[:, None] * [1, 1, 0]
    pairs = pairs_of(points[:40], high[:40] + noise, twin[:40])
    discrepancy = Discrepancy(pairs, Box.whole(2), np.zeros(2, bool))
    assert discrepancy.correct(points[40], twin[40:]) == pytest.approx(high[40:], abs=0.005)
    # No group sees its own noise, so the predictions are nearer to the truth than the data are.
    assert abs(np.vstack(discrepancy.cross_validated(pairs)) - high[:40]).max() < 0.02


def test_a_plateau_is_no_evidence_against_a_twin():
    costs = np.array([1.0] * 17 + [0.5, 0.2, 0.1])
    pairs = pairs_of(np.zeros((20, 1)), costs[:, None], costs[:, None])
    jitter = np.random.default_rng(0).normal(0, 0.01, 20)
    assert not misleads(pairs, costs + jitter)
    assert misleads(pairs, jitter)


@given(st.integers(1, 60), st.lists(st.floats(0, 1), min_size=1, max_size=4))
def test_a_regions_values_are_the_studys_values(levels, centres):
    problem = SimpleNamespace(
        levels=np.array([levels, 0, 3]),
        unordered=np.array([False, False, True]),
        dimension=3,
        starts=np.empty((0, 3)),
        least_runs=1,
        mean_of_costs=True,
        batch=1,
    )
    region = Box.whole(3)
    for centre in centres:
        point = region.outward(Zoomed(problem, region).snap(np.full(3, centre)))
        assert point[0] * levels % 1 == pytest.approx(0.5)
        region = region.moved(problem, point, 0.4)
        assert region.holds(point)
        assert (region.low >= 0).all()
        assert (region.low + region.width <= 1 + 1e-12).all()
        assert round(region.width[0] * levels) >= min(3, levels)
        assert region.width[2] == 1


def test_a_rough_twin_does_not_choose_among_valleys():
    """The model's valleys are the twin's, mirrored: their places agree, and their depths do not."""

    def ripples(mirrored):
        def model(params, seed):
            x = 1 - params["x"] if mirrored else params["x"]
            valleys = -np.cos(5 * np.pi * (x - 0.3)) * (1.6 - 2 * abs(x - 0.3)) * 0.1
            return valleys + bowl(x=params["x"], stream=mirrored)(params, seed)

        return model

    runs = [fit(ripples(False), ripples(True), budget=1000, seed=seed) for seed in range(3)]
    assert np.median([run.miss for run in runs]) < 0.04
