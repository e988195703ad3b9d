import numpy as np
import pytest

import calibrate
import objectives
from calibrate import GP, Choice, InputError, Integer
from calibrate.optimizers.gp.kernel import NO_SEEDS, SeedKernel
from calibrate.optimizers.gp.surrogate import Surrogate

SQUARE = {"x": (-2, 2), "y": (-2, 2)}


def bowl(params):
    return (params["x"] - 0.7) ** 2 + 3 * (params["y"] + 0.4) ** 2


def noisy_bowl(params, seed):
    """Shared seeds cancel none of this noise."""
    key = [seed, *np.array([params["x"], params["y"]]).view(np.uint64).tolist()]
    return bowl(params) + np.random.default_rng(key).normal(0, 0.3)


def fit(model, space=SQUARE, objective=None, optimizer="gp", budget=120, **options):
    return calibrate.fit(
        model, space, objective, optimizer=optimizer, budget=budget, progress=False, **options
    )


def test_the_kernels_gradient_matches_differences():
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.random((9, 2)), rng.integers(3, size=(9, 2))])
    unordered, logs = np.array([False, False, True]), rng.normal(size=8)
    gradient = SeedKernel(unordered, logs)(rows, eval_gradient=True)[1]
    for index, step in enumerate(1e-6 * np.eye(8)):
        rise = SeedKernel(unordered, logs + step)(rows) - SeedKernel(unordered, logs - step)(rows)
        assert gradient[..., index] == pytest.approx(rise / 2e-6, abs=1e-7)


def test_the_kernel_gives_choices_no_order_and_the_mean_no_noise():
    kernel = SeedKernel.at_prior(np.array([True]))
    rows = np.array([[0.1, NO_SEEDS], [0.5, NO_SEEDS], [0.9, NO_SEEDS], [0.1, 0]])
    covariance = kernel(rows)
    assert covariance[0, 1] == covariance[0, 2]
    assert covariance[0, 0] == covariance[0, 3] < covariance[3, 3]
    assert kernel.diag(rows) == pytest.approx(np.diag(covariance))


def test_the_answer_is_finer_than_the_noise_and_was_not_a_lucky_trial():
    results = [fit(noisy_bowl, seed=seed) for seed in range(3)]
    assert np.mean([bowl(result.params) for result in results]) < 0.03
    for result in results:
        searched = result.trials.values[result.trials.stage == "search"]
        assert searched[result.trials.cost[: len(searched)].argmin(), 0] != result.params["x"]


def test_noise_that_seeds_share_is_cancelled():
    result = fit(lambda params, seed: bowl(params) + np.random.default_rng(seed).normal(0, 3))
    assert bowl(result.params) < 0.02


def test_costs_over_many_decades_do_not_hide_the_valley():
    assert bowl(fit(lambda params, seed: np.exp(4 * bowl(params))).params) < 1e-3


def test_a_fit_is_not_drawn_to_quiet_parameters():
    def model(params, seed):
        noise = np.random.default_rng(seed).normal(0, 0.4 * params["level"], 12)
        return {"y": params["level"] + noise}

    # The mean of single runs' squared errors is least at 4 / 1.16 = 3.45.
    result = fit(model, {"level": (0, 10)}, objectives.Match({"y": [4.0] * 12}), budget=200)
    assert result.params["level"] == pytest.approx(4, abs=0.25)


def test_batches_hold_distinct_points():
    trials = fit(noisy_bowl, optimizer=GP(proposals=6), budget=80).trials
    searched = trials.stage == "search"
    ends = np.unique(trials.simulations[searched])
    sizes = [len(np.unique(trials.values[trials.simulations == end], axis=0)) for end in ends]
    # The second batch also pays for the run that checks the seeding.
    assert sizes[2:-1] == np.diff(ends)[1:-1].tolist() == [6] * (len(ends) - 3)


def test_no_fit_holds_more_points_than_its_memory(monkeypatch):
    sizes, original = [], Surrogate.fit

    def counting(self, points, *rest):
        sizes.append(len(points))
        original(self, points, *rest)

    monkeypatch.setattr(Surrogate, "fit", counting)
    fit(noisy_bowl, optimizer=GP(memory=25), budget=150)
    assert max(sizes) == sizes[-1] == 25


def test_integers_and_choices_do_not_stop_the_search_of_real_parameters():
    def model(params, seed):
        return noisy_bowl(params, seed) + 4 * abs(params["n"] - 3) + 5 * (params["mode"] != "b")

    space = SQUARE | {"n": Integer(0, 6), "mode": Choice(["a", "b", "c"])}
    params = fit(model, space, budget=220).params
    assert (params["n"], params["mode"]) == (3, "b")
    assert bowl(params) < 0.15


def test_it_leaves_a_plateau():
    assert fit(lambda params, seed: min(bowl(params), 0.3), budget=200).cost < 0.01


def test_it_keeps_out_of_a_region_that_fails():
    def model(params, seed):
        if params["x"] > 0.5:
            raise RuntimeError("unstable")
        return bowl(params)

    result = fit(model)
    assert 0.3 < result.params["x"] <= 0.5
    assert len(result.failures) < 50


def test_it_survives_seeds_that_fail_everywhere():
    def model(params, seed):
        return np.nan if seed % 5 == 0 else noisy_bowl(params, seed)

    assert bowl(fit(model, budget=200).params) < 0.2


@pytest.mark.parametrize("model", [lambda p, seed: abs(p["n"] - 2), lambda p, seed: 1.0])
def test_it_ends_when_a_small_space_is_exhausted(model):
    result = fit(model, {"n": Integer(0, 4)}, budget=500, deterministic=True)
    assert result.n_simulations == 5
    assert result.cost == model({"n": 2}, 0)


@pytest.mark.parametrize("setting", [{"proposals": 0}, {"runs": 1.5}, {"memory": 3}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        GP(**setting)
