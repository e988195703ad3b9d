import dataclasses

import numpy as np
import pytest

import calibrate
from calibrate import Choice, InputError, Integer, Ordered, Simplex
from objectives import Match

TIME = np.linspace(0, 10, 30)
SCATTER = np.random.default_rng(1).normal(0, 0.1, len(TIME))
DECAY = Match({"y": 5 * np.exp(-0.4 * TIME) + SCATTER})
RANGES = {"size": (0, 50), "rate": (0.01, 5)}
either = pytest.mark.parametrize("noise", [0, 0.05], ids=["deterministic", "stochastic"])


def with_noise(curve, noise):
    def model(params, seed):
        chance = np.random.default_rng(seed).normal(0, noise, len(TIME)) if noise else 0
        return {"y": curve(params) + chance}

    return model


def decay(params):
    return params["size"] * np.exp(-params["rate"] * TIME)


def fit(curve, ranges, match=DECAY, noise=0, budget=500, **options):
    return calibrate.fit(with_noise(curve, noise), ranges, match, budget=budget, **options)


def assert_agree(draws, ends):
    assert np.quantile(draws, [0.025, 0.975]) == pytest.approx(ends, abs=0.08 * np.ptp(ends))


@either
def test_draws_agree_with_the_intervals_and_come_from_the_folder(noise, tmp_path):
    result = fit(decay, RANGES, noise=noise, out=tmp_path)
    draws = calibrate.load(tmp_path).sample(5000)
    for name, ends in result.param_intervals.items():
        assert_agree(draws[name], ends)
    found = np.corrcoef(draws["size"], draws["rate"])[0, 1]
    assert found == pytest.approx(result.correlations["size"]["rate"], abs=0.05)
    assert len(set(draws["rate"][:1000])) == 1000
    assert np.array_equal(result.sample(10)["rate"], draws["rate"][:10])
    assert not np.array_equal(result.sample(10, seed=1)["rate"], draws["rate"][:10])
    for n, seed in [(0, 0), (2.5, 0), (10, -1)]:
        with pytest.raises(InputError):
            result.sample(n, seed)


@either
def test_draws_follow_a_curved_valley(noise):
    ranges, line = {"a": (0.5, 5), "b": (0.5, 3)}, Match({"y": 2 * TIME + SCATTER})
    draws = fit(lambda p: p["a"] * p["b"] * TIME, ranges, line, noise, 1000).sample(1000)
    assert np.ptp(np.quantile(draws["a"], [0.05, 0.95])) > 2
    assert np.quantile(np.abs(draws["a"] * draws["b"] - 2), 0.95) < 0.02


@either
@pytest.mark.parametrize("most", [0.405, 0.3], ids=["near the best", "far from the data"])
def test_draws_keep_to_constraints_and_ranges(noise, most):
    bounded = fit(decay, {**RANGES, "rate": (0.01, most)}, noise=noise)
    constrained = fit(decay, RANGES, noise=noise, constraints=lambda p: p["rate"] <= most)
    for result in (bounded, constrained):
        rates = result.sample(500)["rate"]
        assert 0.5 * most < rates.min() < 0.99 * most < rates.max() <= most


@either
def test_integers_choices_and_idle_parameters(noise):
    def curve(p):
        return decay({**p, "size": p["steps"] / 20}) * (1 if p["kind"] == "fall" else -1)

    ranges = {"steps": Integer(1, 300), "rate": (0.01, 2), "kind": Choice(["rise", "fall"])}
    result = fit(curve, {**ranges, "idle": (2, 3), "any": Choice([1, 2])}, DECAY, noise, 1000)
    draws = result.sample(1000)
    assert draws["steps"].dtype == int
    assert 94 < draws["steps"].min() < 100 < draws["steps"].max() < 108
    assert np.corrcoef(draws["steps"], draws["rate"])[0, 1] > 0.4
    assert set(draws["kind"]) == {"fall"} and set(draws["any"]) == {1, 2}
    assert np.quantile(draws["idle"], [0.1, 0.9]) == pytest.approx([2.1, 2.9], abs=0.04)
    assert list(result.param_intervals) == ["steps", "rate", "idle"]


@either
def test_every_element_of_an_array_has_its_interval(noise):
    """Each element is seen directly, so its error is known."""
    seen = np.r_[np.tile([0.5, 0.2, 0.3], 5), np.tile([0.3, 0.4, 0.8], 5)]

    def curve(p):
        return np.r_[np.tile(p["shares"], 5), np.tile(p["days"], 5)]

    ranges = {"shares": Simplex(3), "days": Ordered(0, 1, 3)}
    result = fit(curve, ranges, Match({"y": seen + np.resize([0.02, -0.02], 30)}), noise / 50, 800)
    draws, width = result.sample(2000), 2 * 2.06 * 0.02 * np.sqrt(29 / 25 / 5)
    assert np.allclose(draws["shares"].sum(axis=1), 1) and (np.diff(draws["days"]) > 0).all()
    for name, expected in (("shares", width * np.sqrt(2 / 3)), ("days", width)):
        for index in range(3):
            ends = result.param_intervals[f"{name}[{index}]"]
            assert np.ptp(ends) == pytest.approx(expected, rel=0.15)
            assert_agree(draws[name][:, index], ends)
    assert result.correlations["shares[0]"]["shares[2]"] == pytest.approx(-0.5, abs=0.1)


def test_the_rounding_of_an_output_does_not_narrow_the_draws():
    match = Match({"y": np.round(5 * (2 * TIME + 1 + 1.5 * SCATTER))})
    ranges, shares = {"a": (0, 5), "b": (-3, 3)}, []
    for seed in range(9):
        result = fit(lambda p: np.round(5 * (p["a"] * TIME + p["b"])), ranges, match, seed=seed)
        found = np.ptp(np.quantile(result.sample(1000)["a"], [0.025, 0.975]))
        shares.append(found / np.ptp(result.param_intervals["a"]))
    assert np.quantile(shares, 0.25) > 0.65


def test_a_model_too_rough_to_emulate_gives_simulated_sets_and_says_so():
    def rough(p):
        return decay(p) + 3 * (np.cos(3000 * (p["rate"] - 0.4)) < 0.5)

    result = fit(rough, RANGES, start={"size": 5, "rate": 0.4})
    assert any("simulated sets that fit the data" in each for each in result.warnings)
    assert (np.cos(3000 * (result.sample(100)["rate"] - 0.4)) >= 0.5).all()


def test_a_fit_without_data_gives_its_tied_sets():
    def flat_floor(params, seed):
        return max(abs(params["shares"][2] - 0.5), 0.1)

    result = calibrate.fit(flat_floor, {"shares": Simplex(3)}, budget=300)
    last = result.sample(2000)["shares"][:, 2]
    assert (last.min(), last.max()) == pytest.approx(result.tied_ranges["shares[2]"])
    assert 0.4 - 1e-5 < last.min() < 0.45 and 0.55 < last.max() < 0.6 + 1e-5


def test_a_fit_without_intervals_says_why_it_has_no_draws():
    with pytest.raises(InputError, match="Raise the budget"):
        fit(decay, RANGES, noise=0.05, budget=20).sample(10)
    with pytest.raises(InputError, match="drop the rule that ends the search"):
        fit(decay, RANGES, noise=0.05, budget=20, patience=5).sample(10)


def as_released(result):
    """The first release stored no draws."""
    answer = {key: value for key, value in result.notes["answer"].items() if key != "draws"}
    return dataclasses.replace(result, notes={**result.notes, "answer": answer})


def test_a_released_folder_gives_normal_draws_within_its_constraints():
    result = as_released(fit(decay, RANGES, constraints="size < 5.1"))
    draws = result.sample(2000)
    assert 5.09 < draws["size"].max() < 5.1
    assert np.quantile(draws["rate"], 0.025) == pytest.approx(
        result.param_intervals["rate"][0], abs=0.003
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: fit(decay, RANGES, constraints=lambda p: p["size"] < 20, budget=200),
        lambda: fit(lambda p: p["size"] * p["rate"] * np.exp(-0.4 * TIME), RANGES, budget=200),
        lambda: calibrate.fit(lambda p, seed: p["size"], RANGES, budget=50),
    ],
    ids=["a function as constraint", "a trade-off", "no data"],
)
def test_a_released_folder_is_refused_where_normal_draws_would_mislead(make):
    with pytest.raises(InputError, match="same folder with a larger budget"):
        as_released(make()).sample(10)
