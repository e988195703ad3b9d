"""A model whose randomness does not come from its seed is found out."""

import itertools

import numpy as np
import pytest

import calibrate
from calibrate.workers.outcome import SimulationFailed
from objectives import Match

STUDIES = [
    lambda model, **more: calibrate.fit(model, {"x": (0, 1)}, budget=60, **more),
    lambda model, **more: calibrate.sweep(model, {"x": (0, 1)}, points=32, **more),
]


def is_warned_of(result):
    return any("not seeded" in each and "default_rng(seed)" in each for each in result.warnings)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("draw", [lambda rng: rng.normal(), lambda rng: rng.poisson(20)])
def test_over_many_streams_only_the_unseeded_model_is_warned_of(study, draw):
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        found += is_warned_of(study(lambda params, _, rng=rng: draw(rng), seed=seed))
        seeded = study(lambda params, own: draw(np.random.default_rng(own)), seed=seed)
        assert not is_warned_of(seeded)
    assert found >= 9


def test_a_generator_that_is_copied_to_each_worker_is_found_and_remembered(tmp_path):
    rng = np.random.default_rng(0)
    assert is_warned_of(STUDIES[1](lambda params, seed: rng.normal(), n_jobs=2, out=tmp_path))
    assert is_warned_of(calibrate.load(tmp_path))


def test_a_sweep_names_the_only_output_that_does_not_repeat():
    clock = itertools.count()
    result = STUDIES[1](lambda params, seed: {"y": params["x"], "seconds": next(clock)})
    assert "Only seconds differed" in result.warnings[0]


def test_a_repeat_that_times_out_is_no_sign_of_it():
    seen = set()

    def model(params, seed):
        if (params["x"], seed) in seen:
            raise SimulationFailed("timeout", "the machine was busy")
        seen.add((params["x"], seed))
        return np.random.default_rng(seed).normal()

    assert not is_warned_of(STUDIES[1](model))


def test_a_sweep_refuses_a_loss_that_needs_noise_from_a_model_without():
    def sweep(noise):
        def model(params, seed):
            return {"y": params["x"] + np.random.default_rng(seed).normal(0, noise, 8)}

        match = Match({"y": np.arange(8.0)}, loss="synthetic")
        return calibrate.sweep(model, {"x": (0, 1)}, match, points=4, replications=30)

    assert sweep(1).n_simulations == 120
    with pytest.raises(calibrate.InputError, match="needs runs that differ"):
        sweep(0)
