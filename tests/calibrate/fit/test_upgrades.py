"""Folders outlive the search that wrote them."""

import dataclasses
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import calibrate
from calibrate import InputError
from objectives import Match, Series, WeightedSum


def search_of(release, **defaults):
    """The optimiser "Random" as some release has it, which counts its searches."""

    def search(self, problem, rng):
        type(self).searches += 1
        rng.random(release)
        found, runs = list(problem.earlier), problem.new_runs(2)
        with suppress(calibrate.OutOfBudget):
            while True:
                found += problem.evaluate(rng.random((self.width, problem.dimension)), runs)
        return np.array([each.point for each in sorted(found, key=lambda e: e.cost)[:5]])

    fields = [(name, int, value) for name, value in {"width": 4, **defaults}.items()]
    members = {"search": search, "searches": 0}
    return dataclasses.make_dataclass(
        "Random", fields, bases=(calibrate.Optimizer,), namespace=members, frozen=True
    )


@pytest.fixture
def fit(square, tmp_path):
    def run(model, optimizer, budget=200, out=tmp_path):
        return calibrate.fit(model, square, optimizer=optimizer, budget=budget, out=out)

    return run


@pytest.mark.parametrize("defaults", [{"width": 6}, {"depth": 2}])
def test_a_finished_folder_is_not_searched_again(defaults, fit, bowl, answer):
    first, model, later = fit(bowl(), search_of(0)()), bowl(), search_of(1, **defaults)
    assert answer(fit(model, later())) == answer(first)
    assert (model.calls, later.searches) == ([], 0)


@pytest.mark.parametrize(
    ("then", "now"), [({"width": 5}, {}), ({}, {"width": 5}), ({}, {"depth": 3})]
)
def test_a_setting_that_was_chosen_tells_studies_apart(then, now, fit, bowl):
    fit(bowl(), search_of(0)(**then))
    with pytest.raises(InputError, match=f"optimizer.{[*then, *now][0]}"):
        fit(bowl(), search_of(1, depth=2)(**now))


def test_a_sampler_may_gain_attributes(fit, bowl):
    from optuna.samplers import RandomSampler

    class Sampler(RandomSampler):
        pass

    first = fit(bowl(), calibrate.Optuna(Sampler()), budget=20)
    Sampler.__init__ = lambda self: RandomSampler.__init__(self) or setattr(self, "_new", 1)
    assert fit(bowl(), calibrate.Optuna(Sampler()), budget=20).params == first.params


def test_a_larger_budget_spends_only_the_difference(fit, bowl):
    first, model, later = fit(bowl(), search_of(0)()), bowl(), search_of(1)
    larger = fit(model, later(), budget=300)
    assert first.n_simulations + len(model.calls) == larger.n_simulations <= 300
    assert later.searches == 1
    assert larger.history[: len(first.history)] == first.history
    assert not any("retraced" in warning for warning in larger.warnings)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("share", [0.02, 0.5, 0.76, 0.88, 0.95, 0.99])
def test_an_unfinished_run_builds_on_what_is_stored(share, noise, fit, bowl):
    stored = int(share * fit(bowl(noise), search_of(0)(), out=None).n_simulations)
    before, model = bowl(noise, interrupt_at=stored), bowl(noise)
    with pytest.raises(KeyboardInterrupt):
        fit(before, search_of(0)())
    result = fit(model, search_of(1)())
    assert stored + len(model.calls) == result.n_simulations <= 200
    assert f"{stored} stored simulations" in result.warnings[0]
    assert result.interval[0] <= result.cost <= result.interval[1] < 0.04
    if share >= 0.5:
        assert result.history[0].simulations <= 12, "the earlier history is kept"


def test_a_run_that_was_rebuilt_resumes_like_any_other(fit, bowl, answer, tmp_path):
    for folder in ("a", "b"):
        with pytest.raises(KeyboardInterrupt):
            fit(bowl(interrupt_at=60), search_of(0)(), out=tmp_path / folder)
    with pytest.raises(KeyboardInterrupt):
        fit(bowl(interrupt_at=50), search_of(1)(), out=tmp_path / "b")
    results = [fit(bowl(), search_of(1)(), out=tmp_path / folder) for folder in ("a", "b")]
    assert answer(results[0]) == answer(results[1])


def test_a_time_limit_leaves_no_mark_on_a_later_budget(bowl, square, answer, tmp_path, monkeypatch):
    model = bowl()
    with monkeypatch.context() as patch:
        patch.setattr("calibrate.runtime.dispatch.monotonic", lambda: len(model.calls))
        calibrate.fit(model, square, budget=200, time_limit=60, out=tmp_path / "a")
    for budget in (200, 400):
        results = [calibrate.fit(bowl(), square, budget=budget, out=tmp_path / f) for f in "ab"]
        assert answer(results[0]) == answer(results[1])


def test_a_smaller_budget_counts_what_is_stored(bowl, square, tmp_path):
    model = bowl(interrupt_at=150)
    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(model, square, budget=5000, out=tmp_path)
    model.interrupt_at = None
    assert calibrate.fit(model, square, budget=300, out=tmp_path).n_simulations == len(model.calls)
    assert len(model.calls) <= 300


def test_the_arguments_of_an_optimiser_that_is_no_dataclass_count(fit, bowl):
    class Random(calibrate.Optimizer):
        searches, search = 0, search_of(0).search

        def __init__(self, width=4):
            self.width = width

    assert fit(bowl(), Random(5)).params == fit(bowl(), Random(5)).params
    with pytest.raises(InputError, match=r"optimizer\.width is 5, not 6"):
        fit(bowl(), Random(6))


WEEKS = pd.date_range("2021-03-01", periods=6, freq="7D")
CASES = np.array([np.nan, 2, 4, 6, 8, 10])


@pytest.mark.parametrize("wrap", [lambda match: match, lambda match: WeightedSum([(2, match)])])
@pytest.mark.parametrize(
    ("then", "now"),
    [
        (CASES, pd.Series(CASES, WEEKS)),
        (CASES, pd.Series(CASES, pd.Index(range(1900, 1906), name="year"))),
        (Series(np.arange(6) * 7.0 - 7, CASES), Series(WEEKS, CASES)),
    ],
)
def test_data_that_the_release_paired_rightly_by_row_resume(then, now, wrap, tmp_path):
    def fit(data, budget):
        objective = wrap(Match({"y": data}))
        return calibrate.fit(line, {"a": (0, 5)}, objective, budget=budget, out=tmp_path)

    def line(params, seed):
        return {"y": params["a"] * np.arange(6)}

    first = fit(then, 40)  # what the release made of `now`
    assert fit(now, 40).params == first.params
    assert fit(now, 80).params["a"] == pytest.approx(2)


def test_data_that_the_release_paired_wrongly_do_not(tmp_path):
    def fit(data):
        return calibrate.fit(line, {"a": (0, 5)}, Match({"y": data}), budget=40, out=tmp_path)

    def line(params, seed):
        return {"time": np.arange(0, 60, 10), "y": params["a"] * np.arange(6)}

    fit(CASES)
    with pytest.raises(InputError, match="gives other results"):
        fit(pd.Series(CASES, WEEKS))
