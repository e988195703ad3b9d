import io

import numpy as np
import pytest

import calibrate
from calibrate import InputError
from objectives import Match


@pytest.mark.parametrize("optimizer", ["ga", "zohdi", "optuna", "gp"])
@pytest.mark.parametrize(
    "rule",
    [{"target_cost": 0.05}, {"patience": 15}, {"callback": lambda state: state.n_simulations > 20}],
    ids=lambda rule: next(iter(rule)),
)
def test_each_rule_ends_each_search_and_validation_follows(rule, optimizer, bowl, square):
    result = calibrate.fit(bowl(0.001), square, optimizer=optimizer, budget=2000, **rule)
    assert result.n_simulations < 1000
    assert result.interval[0] < result.cost < result.interval[1]
    assert result.history[-1].stage == "validation"
    assert result.cost < rule.get("target_cost", 1)


def test_luck_does_not_meet_a_target(square):
    def model(params, seed):  # single runs are often under the target, and no mean is
        noise = np.random.default_rng([seed, int(1e9 * params["x"])]).normal(0, 0.3)
        return 1 + (params["x"] - 0.3) ** 2 + noise

    for seed in range(10):
        result = calibrate.fit(model, square, budget=200, seed=seed, target_cost=0.7)
        assert result.n_simulations > 180


def test_a_missed_target_is_warned_of(bowl, square):
    result = calibrate.fit(bowl(0), square, budget=50, target_cost=-1)
    assert any("above the target of -1" in warning for warning in result.warnings)


def test_patience_waits_while_the_cost_falls(bowl, square):
    assert calibrate.fit(bowl(0), square, budget=500, patience=100).cost < 1e-8


def test_a_callback_sees_the_best_so_far(bowl, square):
    states = []
    result = calibrate.fit(bowl(0), square, budget=100, callback=states.append)
    assert [state.cost for state in states] == sorted((s.cost for s in states), reverse=True)
    assert bowl(0)(states[-1].params, 0) == states[-1].cost == result.cost
    assert result.params == calibrate.fit(bowl(0), square, budget=100).params


def test_a_stop_is_kept_though_the_callback_changes_its_mind(bowl, square, answer, tmp_path):
    settings = {"budget": 500, "callback": lambda state: state.n_simulations > 100}
    unbroken = calibrate.fit(bowl(), square, **settings)
    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(
            bowl(interrupt_at=unbroken.n_simulations - 9), square, out=tmp_path, **settings
        )
    resumed = calibrate.fit(bowl(), square, budget=500, callback=lambda state: False, out=tmp_path)
    assert answer(resumed) == answer(unbroken)


def test_a_stopped_fit_goes_on_only_under_another_rule(bowl, square, tmp_path):
    model, settings = bowl(0), {"budget": 500, "out": tmp_path}
    first = calibrate.fit(model, square, target_cost=0.01, **settings)
    assert calibrate.fit(model, square, target_cost=0.01, **settings).cost == first.cost > 1e-9
    assert len(model.calls) == first.n_simulations
    further = calibrate.fit(model, square, target_cost=1e-9, **settings)
    assert further.cost <= 1e-9
    assert len(model.calls) == further.n_simulations <= 500


@pytest.mark.parametrize(
    "rule", [{"target_cost": "0"}, {"patience": 0}, {"callback": 1}, {"callback": lambda a, b: 0}]
)
def test_a_bad_rule_is_refused(rule, bowl, square):
    with pytest.raises(InputError, match=next(iter(rule))):
        calibrate.fit(bowl(), square, **rule)


def test_only_true_or_stop_iteration_ends_the_search(bowl, square):
    def like_scipy(state):
        raise StopIteration

    def spent(callback):
        return calibrate.fit(bowl(0), square, budget=100, callback=callback).n_simulations

    log = io.StringIO()
    assert spent(lambda state: log.write("a line")) == spent(None) > 50
    assert spent(like_scipy) == spent(lambda state: np.True_) == spent(lambda state: True) < 50


@pytest.mark.parametrize("noise", [0, 0.002])
def test_an_answer_that_meets_the_target_is_kept(noise, bowl, square, tmp_path):
    model = bowl(noise)
    first = calibrate.fit(model, square, budget=500, target_cost=0.02, out=tmp_path)
    for target in (0.02, 0.05):
        again = calibrate.fit(model, square, budget=900, target_cost=target, out=tmp_path)
        assert (again.params, len(model.calls)) == (first.params, first.n_simulations)
    assert calibrate.fit(model, square, budget=900, out=tmp_path).n_simulations > 500


def test_a_little_more_budget_loses_no_intervals(tmp_path):
    class Middle(calibrate.Optimizer):
        def search(self, problem, rng):
            runs = problem.new_runs(max(problem.remaining - 4, 1))
            return problem.evaluate(np.full((1, 3), 0.5), runs)[0].point

    def curve(params, seed):
        mean = np.polyval([params[name] for name in "abc"], np.arange(9))
        return {"y": np.random.default_rng(seed).normal(mean, 0.1)}

    study = (curve, dict.fromkeys("abc", (-3, 3)), Match({"y": np.sin(np.arange(9) * 2)}))
    first = calibrate.fit(*study, optimizer=Middle(), budget=300, out=tmp_path)
    assert len(first.param_intervals) == 3
    more = calibrate.fit(*study, optimizer=Middle(), budget=315, out=tmp_path)
    assert more.param_intervals == first.param_intervals
