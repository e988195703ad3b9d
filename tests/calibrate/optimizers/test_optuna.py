import importlib.util
import pickle
from collections import defaultdict

import numpy as np
import optuna
import pytest
from optuna import samplers

import calibrate
from calibrate import Choice, InputError, Integer, Optuna

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

SQUARE = {"x": (-2, 2), "y": (-2, 2)}


def bowl(params):
    return (params["x"] - 0.7) ** 2 + (params["y"] + 0.4) ** 2


def noisy_bowl(params, seed):
    return bowl(params) + np.random.default_rng(seed).normal(0, 1)


def fit(model=noisy_bowl, space=SQUARE, optimizer="optuna", budget=60, **options):
    return calibrate.fit(
        model, space, optimizer=optimizer, budget=budget, progress=False, **options
    )


class OwnSampler(samplers.BaseSampler):
    def __init__(self):
        self.generator = np.random.default_rng()

    def infer_relative_search_space(self, study, trial):
        return {}

    def sample_relative(self, study, trial, search_space):
        return {}

    def sample_independent(self, study, trial, param_name, param_distribution):
        return self.generator.random()


@pytest.mark.parametrize("sampler", ["tpe", "cmaes"])
def test_it_finds_parameters_of_every_kind(sampler):
    def model(params, seed):
        return noisy_bowl(params, seed) + abs(params["n"] - 13) + 2 * (params["mode"] != "b")

    space = SQUARE | {"n": Integer(10, 15), "mode": Choice(["a", "b", "c"])}
    params = fit(model, space, Optuna(sampler, runs=1), budget=200).params
    assert (params["n"], params["mode"]) == (13, "b")
    assert bowl(params) < 0.1


@pytest.mark.parametrize(
    "make",
    [
        samplers.TPESampler,
        samplers.RandomSampler,
        samplers.CmaEsSampler,
        lambda: samplers.QMCSampler(scramble=True, warn_asynchronous_seeding=False),
        lambda: samplers.NSGAIISampler(population_size=6),
        OwnSampler,
    ],
)
def test_an_unseeded_sampler_follows_the_fits_seed(make):
    def tried(seed):
        return fit(optimizer=Optuna(make()), budget=40, seed=seed).trials.values[10:25]

    assert np.array_equal(tried(1), tried(1))
    assert not np.isin(tried(2), tried(1)).any()


def test_the_users_sampler_is_left_as_it_was():
    sampler = samplers.TPESampler(seed=5)
    before = pickle.dumps(sampler)
    fit(optimizer=Optuna(sampler), budget=30)
    assert pickle.dumps(sampler) == before


def test_trials_come_in_batches_and_share_their_seeds():
    seeds = defaultdict(set)

    def model(params, seed):
        seeds[params["x"]].add(seed)
        return noisy_bowl(params, seed)

    trials = fit(model, optimizer=Optuna(runs=3, proposals=5), budget=130).trials
    searched = trials.stage == "search"
    assert set(np.diff(np.unique(trials.simulations[searched]))[:-1]) == {15}
    assert len(set.intersection(*(seeds[x] for x in trials.values[searched, 0]))) == 3


def test_it_is_quiet_and_restores_the_logging_level(capfd):
    optuna.logging.set_verbosity(optuna.logging.INFO)
    fit(space=SQUARE | {"mode": Choice(["a", "b"])}, optimizer=Optuna("cmaes"), budget=40)
    assert capfd.readouterr() == ("", "")
    assert optuna.logging.get_verbosity() == optuna.logging.INFO


def test_it_learns_a_narrow_constraint():
    result = fit(constraints="abs(x - y) <= 0.1", budget=80)
    assert result.n_simulations > 70
    assert result.params["x"] == pytest.approx(0.15, abs=0.2)


def test_a_seed_that_fails_everywhere_is_replaced():
    first = []

    def model(params, seed):
        first.append(seed)
        return np.nan if seed == first[0] else noisy_bowl(params, seed)

    result = fit(model, optimizer=Optuna(runs=1), budget=100)
    assert bowl(result.params) < 0.2
    assert len(result.failures) <= 10


def test_a_small_space_gets_the_rest_of_the_budget_as_runs():
    def model(params, seed):
        return 0.5 * abs(params["n"] - 1) + np.random.default_rng([seed, params["n"]]).normal()

    result = fit(model, {"n": Integer(0, 2)}, Optuna(runs=1), budget=400)
    assert result.params == {"n": 1}
    assert result.n_simulations > 350


@pytest.mark.skipif(importlib.util.find_spec("torch") is not None, reason="torch is installed")
def test_the_gp_sampler_is_refused_without_torch():
    with pytest.raises(InputError, match="needs torch"):
        Optuna(samplers.GPSampler())


@pytest.mark.parametrize(
    ("setting", "cure"),
    [
        ({"sampler": "cma-es"}, "did you mean 'cmaes'"),
        ({"sampler": samplers.TPESampler}, r"such as TPESampler\(\)"),
        ({"sampler": samplers.GridSampler({"x": [1]})}, "calibrate sweep"),
        ({"runs": 0}, "runs = 0"),
        ({"proposals": True}, "proposals = True"),
    ],
)
def test_bad_settings_are_refused(setting, cure):
    with pytest.raises(InputError, match=cure):
        Optuna(**setting)
